"""The kinds of rule that have one source and no coefficients. Formulas have a folder of their own."""
