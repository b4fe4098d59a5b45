"""Adding up the counts of pairs: in memory, over a stream of chunks, or on a cluster."""
