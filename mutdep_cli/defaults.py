"""Defaults that `--help` shows, kept where it can import them without numpy. All are free choices."""

MIN_INCREASE = 0.15  # the rise in strength that fails a check
MIN_EXPLAINED = 0.95  # the share of a column that must follow from a kept one; a normal pair has it at r = 0.98
