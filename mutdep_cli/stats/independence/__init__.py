"""The test of independence, which gives p. It shares the table of counts with d, but none of d's fits.

grids.py      a margin's cells merged into groups of about equal size
tails.py      the single tests: Fisher's, the G-test and the rank-score tests
combined.py   which tests a pair gets, and their combination into one p
multiple.py   q, from the p of all pairs
"""
