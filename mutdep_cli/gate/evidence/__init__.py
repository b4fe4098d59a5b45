"""The numbers that the checks judge. The new data is measured once, however many batches the baseline has.

gather.py    takes the steps below, and holds their results as one `Evidence`
columns.py   which columns can be compared with a batch
pairs.py     for each batch and pair: was it judged, and did its dependence rise or fall
noise.py     the test of such a rise or fall
shares.py    the explained shares and their lower limits, for --max-explained
"""
