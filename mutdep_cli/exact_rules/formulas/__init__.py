"""y is a weighted sum of columns, or a product of their powers, within rounding.

rounding.py     how far a stored number may be from the true one
formula.py      a formula, and the rows in which it holds
pairs.py        which two columns may make one: another unit, a power, a log
basis.py        which three or more may, by regression on a basis of columns
fit.py          for such columns, the simplest coefficients that fit, and the column that goes on the left
propose.py      runs those
"""
