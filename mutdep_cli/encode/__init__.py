"""From a column's values to its cells: a small integer for each row."""
