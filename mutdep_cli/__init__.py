"""Find which columns of a table depend on each other, linearly or not."""

__version__ = "0.1.0"
