"""The exact rules of a table: which columns can be rebuilt from others, and the rows where they cannot.

A rule is proposed from a sample of rows, and then counted in all of them. So the sample can overlook a rule, but no
rule rests on it. docs/method.md has the reasoning.

    sample.py       the sampled rows, column by column
    kinds/          copies.py: y is x. lookups.py: y is the same wherever x is. bands.py: each y is one interval of x
    formulas/       y is a weighted sum of columns, or a product of their powers, within rounding
    evidence.py     would shuffled columns have done nearly as well?
    search.py       runs those, and returns each `Rule` (rule.py) that holds
    implied.py      leaves out the rules that others imply
    wording.py      a rule as a person would write it, with the short numbers of digits.py
    stored.py       a rule as JSON, to be tested on another table
    run.py          from the rows of a table to the result of `rules`
"""
