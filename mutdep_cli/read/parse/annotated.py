"""What statistical offices and laboratories put among numbers: marks (:), footnotes (41.4 p) and limits (<0.44).

Labels can look the same: <5 and 65+ are age bands, 1 a is a stage, and the X beside 1 to 22 is a chromosome.
So the more an annotation could be part of a label, the more the numbers around it must look like measurements.
"""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mutdep_cli.read import arrays
from mutdep_cli.read.parse.census import MANY_NUMBERS, MANY_WORDS, Census
from mutdep_cli.read.parse.marks import NO_VALUE_WORDS

_SHORT_SCALE = 10  # distinct numbers; fewer may be the levels of a scale

_GAP = "[ \u00a0\u202f]"
# Letters that often stand for a unit, a magnitude or a compass point are left out: 5 g, 2 k, 3 M, 41.4 S.
_LETTERS = "(?:[a-fijnp-su-z]|[bdeprsu]{2,3}|[AEFJPRU])"
_SYMBOLS = "[*†‡§]+"
_BRACKETS = r"(?:\[[\w ]{1,8}\]|\([A-Za-z]{1,2}\))"
_LIMIT = f"^(?:[<>]=?|[≤≥]){_GAP}*"
# A letter that touches a whole number makes a code (12a), unless it is the p, e or r of provisional and the like.
_NOTE = (
    rf"^[*~≈]{_GAP}*|(?:{_GAP}*(?:{_SYMBOLS}|{_BRACKETS}|[⁰¹²³⁴-⁹ᵃ-ᶻʰ-ʸ]+)|{_GAP}+{_LETTERS}"
    rf"|([.,]\d+){_LETTERS}|(\d)[per+])$"
)
_MARK = rf"^(?:[:.…_/x–—-]+|T|[Tt]r(?:ace)?|:{_GAP}*[a-z]{{1,3}}|{_SYMBOLS}|{_BRACKETS}|[<>]{_GAP}*[A-Za-z]{{2,4}})$"


def strip(cells: pa.Array, candidates: np.ndarray) -> tuple[pa.Array, dict[str, np.ndarray]]:
    """The cells without their annotations, and masks that count wherever what is left is a number.

    Traits: `limit`, such as <5 or 90+; `noted`, such as 41.4 p; `lettered`, with a letter that may be a unit.
    """
    found = candidates.copy()
    # The first pattern only spares most columns the time that the second takes to compile.
    for pattern in (r"^[<>≤≥*~≈]|^[^A-Za-z].*[^0-9]$", f"{_LIMIT}|{_NOTE}"):
        found[found.copy()] = arrays.matches(arrays.select(cells, found), pattern)
    if not found.any():
        return cells, {}
    annotated = arrays.keep(cells, found)
    limit = arrays.matches(annotated, rf"{_LIMIT}|\+$")
    bare = pc.replace_substring_regex(pc.replace_substring_regex(annotated, _LIMIT, ""), _NOTE, r"\1\2")
    traits = {"limit": limit, "noted": found & ~limit, "lettered": arrays.matches(annotated, "[A-Za-df-oq-z]$")}
    return pc.coalesce(bare, cells), traits


def is_mark(cells: pa.Array, lower: pa.Array) -> np.ndarray:
    """Which cells say, in a well-known way, that there is no value."""
    return arrays.matches(cells, _MARK) | arrays.among(lower, NO_VALUE_WORDS)


def explained(census: Census, trait: str) -> int:
    """How many cells are values with this trait or stand in for one, if the column is taken to hold such values."""
    if trait != "number":
        return census[trait] + census["mark"]
    distinct, bare = len(census.numbers), census.bare("number")
    fractions = bool(census["real"] or census["point3"])
    measured = distinct >= _SHORT_SCALE or (fractions and bare > 0)
    scale = bare > 0 and distinct > 2
    words = len(census.words)
    # Any word may be a mark if it recurs. Several words around a few numbers are labels with strays, though.
    recurring = words < MANY_WORDS and census["word"] >= 2 * words and (words == 1 or census["word"] <= 4 * bare)
    accepted = {
        "mark": measured or distinct > 1,
        "limit": measured or scale,
        "noted": (measured and bare > 0) if census["lettered"] else (measured or scale),
        "word": recurring and distinct >= (_SHORT_SCALE if fractions else MANY_NUMBERS),
    }
    return bare + sum(census[kind] for kind, holds in accepted.items() if holds)
