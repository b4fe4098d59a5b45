"""The baseline: batches of data that count as normal.

model.py, batch.py   a baseline, and one of its batches
file.py, upgrade.py  its JSON, and older format versions of that
locate.py            whether --baseline names such a file or the earlier data
column_kinds.py      reading new data's columns as the baseline read them
old_reader.py        allowances for the release that recorded an upgraded batch
"""
