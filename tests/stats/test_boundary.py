"""Calls into C are checked against the declarations in the C source."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from stats_support import count_tables
from support import ROOT

from mutdep_cli.stats.compiled import Struct, indices, library
from mutdep_cli.stats.compiled.source import declared
from mutdep_cli.stats.dependence.plugin import fit_at_cutoff

pytestmark = pytest.mark.skipif(library() is None, reason="the C library is not built")
FOLDER = ROOT / "mutdep_cli" / "stats" / "compiled"
CODES = np.array([0, 1, 1, 0], np.uint16)


def read_only(array):
    view = array.view()
    view.flags.writeable = False
    return view


@pytest.fixture
def tables(rng):
    x = rng.poisson(6, 500)
    return count_tables([x, x + rng.poisson(2, 500)], [(0, 1)])


def test_an_int_is_converted_where_a_double_is_declared(tables):
    whole, exact = (fit_at_cutoff(tables, np.arange(1), one, atom_periods=one).d2_plugin for one in (1, 1.0))
    assert whole == exact
    # Read as a double, the bits of the integer 1 are next to 0, which gives another fit.
    assert exact != fit_at_cutoff(tables, np.arange(1), 1.0, atom_periods=1e-300).d2_plugin


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"rows": 4.0}, "`Index rows` of add_counts: 'float'"),
        ({"x": CODES.astype(np.int16)}, "got int16, not an array of uint16"),
        ({"x": CODES.astype(CODES.dtype.newbyteorder())}, "not an array of uint16"),
        ({"x": CODES.tolist()}, "got list"),
        ({"y": CODES.repeat(2)[::2]}, r"\*y` of add_counts: the array is not contiguous"),
        ({"table": np.zeros((2, 2), np.int64, order="F")}, "not contiguous"),
        ({"table": read_only(np.zeros((2, 2), np.int64))}, "read-only"),
        ({"more": 1}, "takes 5 values, not 6"),
    ],
)
def test_an_argument_that_is_not_as_declared_is_refused(changed, message):
    arguments = {"x": CODES, "y": CODES, "rows": 4, "width": 2, "table": np.zeros((2, 2), np.int64)} | changed
    with pytest.raises(TypeError, match=message):
        library()("add_counts", *arguments.values())
    assert not arguments["table"].any()


def test_an_input_may_be_read_only_or_empty():
    table = np.zeros((2, 2), np.int64)
    library()("add_counts", read_only(CODES), CODES, np.int32(4), 2, table)
    library()("add_counts", CODES[:0], CODES[:0], 0, 2, table)
    assert table.tolist() == [[2, 0], [0, 2]]


@pytest.mark.parametrize(("bits", "dtype"), [(16, np.int32), (32, np.uint16), (32, np.int64)])
def test_a_count_table_of_the_wrong_width_is_refused(bits, dtype):
    with pytest.raises(TypeError, match=r"`Count \*table` of accumulate"):
        library(bits)("accumulate", np.zeros((3, 3), dtype), 3, 3)


def test_a_struct_is_checked_by_each_library_and_as_each_type(tables):
    whole, out = indices([0, 1]), np.empty(1)
    rest = indices([0]), 1, whole, 1, whole, 1, out
    library(16)("merged", tables.struct, *rest)
    for bits, struct, message in [
        (32, tables.struct, r"\*cumulative` of Tables: got uint16"),
        (16, tables.x.struct, "Tables takes 4 values, not 9"),
        (16, Struct(*tables.struct.fields[:3], whole), "`Margins y` of Tables: got ndarray"),
    ]:
        with pytest.raises(TypeError, match=message):
            library(bits)("merged", struct, *rest)


def test_each_array_of_a_sequence_is_checked():
    with pytest.raises(TypeError, match=r"\*\*codes` of count_cumulative: got int64"):
        count_tables([CODES, CODES], [(0, 1)]).cumulative.count(np.arange(1), [CODES, indices(CODES)])


def _assertions(name, is_struct):
    """C that compiles only if this function or struct, and the structs that it takes, are as Python reads them."""
    types = [const + base + stars for const, base, stars, _ in declared(name)]
    if is_struct:
        end = "0"
        for kind, (_, base, stars, field) in zip(types, declared(name), strict=True):
            yield f"__builtin_types_compatible_p(typeof((({name} *)0)->{field}), {kind})"
            yield f"__builtin_offsetof({name}, {field}) == {end}"
            end += f" + sizeof({base})" if base not in ("Index", "double") and not stars else " + 8"
        yield f"sizeof({name}) == {end}"
    else:
        yield f"__builtin_types_compatible_p(typeof({name}), int({', '.join(types) or 'void'}))"
    for _, base, _, _ in declared(name):
        if base[0].isupper() and base not in ("Index", "Count"):
            yield from _assertions(base, is_struct=True)


@pytest.mark.skipif(not shutil.which("cc"), reason="no compiler")
@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.c")), ids=lambda path: path.name)
def test_the_compiler_reads_the_declarations_as_python_does(path):
    called_by_python = set(re.findall(r"^int (\w+)\(", path.read_text(), re.M)) - {"cumulants", "widest_vectors"}
    claims = [claim for name in called_by_python for claim in _assertions(name, is_struct=False)]
    code = f'#include "{path}"\n' + "".join(f'_Static_assert({claim}, "{claim}");\n' for claim in claims)
    command = ["cc", "-std=gnu11", "-fsyntax-only", "-DCOUNT_BITS=16", "-x", "c", "-"]
    done = subprocess.run(command, input=code, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
