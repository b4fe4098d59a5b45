"""y is a weighted sum of columns, or a product of their powers, within rounding.

rounding.py     how far a stored number may be from the true one
formula.py      a formula, and the rows in which it holds
number.py       a sampled column on each scale
pairs.py        which two columns may make a formula: another unit, a power, a log
basis.py        which three or more may, by regression on a basis of columns
regression.py   for such columns, the simplest coefficients that fit
residuals.py    whether rounding explains what they miss by
fit.py          from those, the formula, and the column that goes on its left
propose.py      runs those
"""
