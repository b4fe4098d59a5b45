"""Files in an object store or on the web. Nothing here is imported until a URL is given.

store.py    the small interface behind which buckets.py and web.py make their requests
path.py     a place in a store, and the wording of all that can go wrong there
file.py     one version of a file, read by ranges
listing.py  the files that a URL stands for
"""
