"""The engine: it picks the columns, finds a place for the rows, counts each pair, and has `stats` measure it."""
