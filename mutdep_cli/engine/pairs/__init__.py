"""From the counts of pairs to their results, whose types are in results.py.

tile.py         one tile of tables, handed to `stats`
counting.py     any list of pairs: counted, and measured tile by tile
values.py       the pairs of a table's values, with a second look where the cells are too coarse
missingness.py  pairs in which a variable is whether a column is filled
unpooled.py     the explained share with every level apart
rowwise.py      the measures that need a pair's rows and not its table
closeup.py      one pair at every cut-off, for `mutdep pair`
copies.py       which pairs are equal in every row
"""
