"""Defaults that `--help` shows, kept where it can import them without numpy. All are free choices."""

MIN_INCREASE = 0.15  # the rise in strength that fails a check
MIN_EXPLAINED = 0.95  # the share from which a column is near another, or a leak; a normal pair has it at r = 0.98
MAX_BROKEN = 0.01  # the share of its rows in which a rule may be broken
