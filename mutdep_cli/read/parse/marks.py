"""The spellings of missing values and of booleans."""

# Missing in any column. Case counts here, since Na is sodium and Nan is a name.
MISSING = (
    *("", "NA", "N/A", "n/a", "N/a", "NULL", "null", "Null", "NaN", "nan", "NAN", "-nan", "-NaN", "NaT", "<NA>"),
    *("?", "-", "–", "—", "\\N", "(null)", "#N/A", "#NA", "#N/A N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!"),
    *("#NAME?", "#NULL!", "1.#IND", "-1.#IND", "1.#QNAN", "-1.#QNAN"),
)

# Missing, in any case, among numbers, times and booleans. Among words each may be a category: none, mild, severe.
MISSING_AMONG_VALUES = (
    *("na", "n/a", "n.a.", "n.a", "nan", "null", "none", "nil", "missing", "undefined", "(blank)"),
    *(".", "..", "...", "…", "--", "---"),
)

# Missing too among numbers and times, but with a warning, since each tells why there is no value.
NO_VALUE_WORDS = (
    *("nd", "n.d.", "n.d", "n/d", "bdl", "bql", "blq", "lod", "loq", "not detected", "trace", "tr", "nr", "n.r."),
    *("unknown", "unk", "not available", "not applicable", "not reported", "not stated", "no data", "no answer"),
    *("refused", "don't know", "dk", "suppressed", "withheld", "confidential", "tbd", "k.a."),
)

PADDING = "\0\t\n\v\f\r \u00a0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"  # ignored around a cell

BOOLEAN_PAIRS = (("true", "false"), ("yes", "no"), ("t", "f"), ("y", "n"))
TRUE_WORDS = tuple(true for true, _ in BOOLEAN_PAIRS)
BOOLEAN_WORDS = tuple(word for pair in BOOLEAN_PAIRS for word in pair)
