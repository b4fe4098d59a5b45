"""One module for each format other than delimited text."""
