"""Rows that are not independent: what they are worth under --order and --group, and a hint to give those flags."""
