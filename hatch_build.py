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
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parent / "mutdep_cli" / "stats" / "compiled"
# None of these flags lets the compiler reorder arithmetic, other than in the loops that are marked for it.
FLAGS = ["-O3", "-std=gnu11", "-shared", "-fPIC", "-fopenmp-simd", "-fno-math-errno", "-fno-trapping-math"]


def compile_libraries(folder: Path) -> list[Path]:
    """Their files in this folder; none if they cannot be built."""
    source = runpy.run_path(str(FOLDER / "source.py"))
    vectors = ["-mavx2", "-mfma"] if platform.machine().lower() in ("x86_64", "amd64") else []
    command = [
        *shlex.split(os.environ.get("CC") or "cc"),
        *FLAGS,
        *vectors,
        *map(str, sorted(FOLDER.glob("*.c"))),
        "-lm",
    ]
    with tempfile.TemporaryDirectory(dir=folder) as aside, ThreadPoolExecutor() as pool:

        def build(bits: int) -> Path:
            built = Path(aside) / source["library_name"](bits)
            subprocess.run([*command, f"-DCOUNT_BITS={bits}", "-o", built], check=True, capture_output=True, text=True)
            return built

        try:
            libraries = list(pool.map(build, source["COUNT_BITS"]))
        except (OSError, subprocess.CalledProcessError) as error:
            print(f"mutdep will run on numpy alone: {getattr(error, 'stderr', None) or error}", file=sys.stderr)
            return []
        for stale in folder.glob("library-*.so"):
            stale.unlink()
        return [built.replace(folder / built.name) for built in libraries]


if __name__ == "__main__":
    compile_libraries(FOLDER)
else:
    from hatchling.builders.hooks.plugin.interface import BuildHookInterface

    class CompileLibrary(BuildHookInterface):
        def initialize(self, version: str, build_data: dict[str, Any]) -> None:
            self._aside = tempfile.TemporaryDirectory()
            libraries = compile_libraries(FOLDER if version == "editable" else Path(self._aside.name))
            if libraries and version != "editable":
                # It is plain C and calls nothing of Python's, so one wheel serves every version of that.
                system = sysconfig.get_platform().replace("-", "_").replace(".", "_")
                build_data.update(pure_python=False, tag=f"py3-none-{system}")
                for library in libraries:
                    build_data["force_include"][str(library)] = f"mutdep_cli/stats/compiled/{library.name}"

        def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
            self._aside.cleanup()
