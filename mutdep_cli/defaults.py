"""Defaults that `--help` shows, kept where it can import them without numpy. All are free choices."""

MIN_INCREASE = 0.15  # the rise in strength that fails a check
