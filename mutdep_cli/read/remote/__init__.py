"""Files in an object store or on the web. Nothing here is imported until a URL is given.

stores.py   pyarrow's and fsspec's filesystems behind one small interface
path.py     a place in a store, and the wording of all that can go wrong there
file.py     one version of a file, read by ranges
listing.py  the files that a URL stands for
"""
