"""Where the rows are and what works on them: memory, a stream or a cluster, within a budget."""
