"""Compiles the optional C library, when the package is built or on `python hatch_build.py`.

Without a working compiler the build goes on, and the package runs on numpy alone.
"""

from __future__ import annotations

import os
import platform
import runpy
import shlex
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parent / "mutdep_cli" / "stats" / "compiled"
# None of these flags lets the compiler reorder arithmetic, other than in the loops that are marked for it.
FLAGS = ["-O3", "-std=gnu11", "-shared", "-fPIC", "-fopenmp-simd", "-fno-math-errno", "-fno-trapping-math"]


def compile_library(folder: Path) -> Path | None:
    """The library's file in this folder, or None if it cannot be built."""
    target = folder / runpy.run_path(str(FOLDER / "naming.py"))["library_name"]()
    compiler = shlex.split(os.environ.get("CC") or "cc")
    vectors = ["-mavx2", "-mfma"] if platform.machine().lower() in ("x86_64", "amd64") else []
    with tempfile.TemporaryDirectory(dir=folder) as aside:
        built = Path(aside) / target.name
        command = [*compiler, *FLAGS, *vectors, *map(str, sorted(FOLDER.glob("*.c"))), "-lm", "-o", str(built)]
        try:
            subprocess.run(command, check=True, capture_output=True, text=True)
        except (OSError, subprocess.CalledProcessError) as error:
            print(f"mutdep will run on numpy alone: {getattr(error, 'stderr', None) or error}", file=sys.stderr)
            return None
        for stale in folder.glob("library-*.so"):
            stale.unlink()
        return built.replace(target)


if __name__ == "__main__":
    compile_library(FOLDER)
else:
    from hatchling.builders.hooks.plugin.interface import BuildHookInterface

    class CompileLibrary(BuildHookInterface):
        def initialize(self, version: str, build_data: dict[str, Any]) -> None:
            self._aside = tempfile.TemporaryDirectory()
            library = compile_library(FOLDER if version == "editable" else Path(self._aside.name))
            if library is not None and version != "editable":
                # It is plain C and calls nothing of Python's, so one wheel serves every version of that.
                system = sysconfig.get_platform().replace("-", "_").replace(".", "_")
                build_data.update(pure_python=False, tag=f"py3-none-{system}")
                build_data["force_include"][str(library)] = f"mutdep_cli/stats/compiled/{library.name}"

        def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
            self._aside.cleanup()
