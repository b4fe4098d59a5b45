"""What a run has to work with: memory, cores, workers, and a clock for its stages."""
