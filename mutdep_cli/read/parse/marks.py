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

BOOLEAN_PAIRS = (("true", "false"), ("yes", "no"), ("t", "f"), ("y", "n"))
TRUE_WORDS = tuple(true for true, _ in BOOLEAN_PAIRS)
BOOLEAN_WORDS = tuple(word for pair in BOOLEAN_PAIRS for word in pair)
