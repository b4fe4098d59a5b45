"""The driver: it picks the columns, finds a place for the rows, and has every pair measured."""
