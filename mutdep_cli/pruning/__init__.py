"""Which columns of a table are redundant. docs/prune.md states the rules, and `run.py` takes these steps:

1. The engine's survey finds what is empty, constant or an exact copy.
2. `search.py` finds the links between the other columns. `screen.py` picks the pairs that come near the threshold,
   the engine counts those with no level pooled, and `relations.py` says whether their shares can be trusted.
   `gap_predictors.py` looks for gaps that say something of their own.
3. `preference.py` ranks the columns, and `choose.py` decides what to keep, so that no drop rests on another.

`write/` then copies the table without the dropped columns.
"""
