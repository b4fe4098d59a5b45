"""The table without its dropped columns: copied as it is stored where that can be done, and otherwise converted."""
