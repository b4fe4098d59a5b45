"""What is added up in a pass over the rows. Each module has its accumulator, and a function that runs it.

summaries.py        each column's values, from which table.py cuts it into cells
pair_counts.py      each pair's table of counts in those cells, for the pairs that tiles.py puts together
survey.py           a sample of each column's values, and a digest that finds exact copies
joint_counts.py     a pair's counts with no level pooled
row_sample.py       some whole rows, whatever their order
broken_rows.py      the rows in which a rule fails
"""
