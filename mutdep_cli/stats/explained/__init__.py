"""The share of one column that follows from the other."""
