"""The CI gate: record what is normal in a baseline, and compare new data with it.

`record` and `run` hold the steps of the two commands. Both take their numbers from `measure`. A check then asks
`schema` what became of each column, `compare` which pairs have changed, `gaps` which changes of gaps are ordinary,
and `limit` what is too well explained.
"""
