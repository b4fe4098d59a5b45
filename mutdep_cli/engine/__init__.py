"""The engine: it picks the columns, finds a place for the rows, counts each pair, and has `stats` measure it.

The steps of a run, in order:

    workspace.py   open the input; put its rows in memory, on a stream or on a cluster (rows/)
    selection.py   which columns to read
    table.py       summarise each column, and cut it into cells
    pairs.py       count each pair (count/) and measure it (measure.py), giving the results of results.py
    reporting/     turn those into the plain data of `report`
"""
