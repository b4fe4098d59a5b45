"""The statistics. These modules take arrays and return numbers; they know nothing of files or terminals."""
