"""The CI gate: record a baseline, and compare new data with it."""
