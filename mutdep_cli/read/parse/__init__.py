"""Turn raw columns into numbers, booleans, times and categories."""
