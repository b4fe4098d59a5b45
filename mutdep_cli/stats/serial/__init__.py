"""Rows that are not independent: series, and repeated measurements.

scores.py       the scores of a column's cells, whose likeness from row to row is measured
lags.py         sums of their products by lag, added up over chunks
inflation.py    from those, how many of a pair's rows are worth one independent row
neighbours.py   whether a table looks like a series though nobody said so
"""
