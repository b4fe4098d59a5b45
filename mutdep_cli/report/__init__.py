"""Results as users see them, before any format is chosen. They are plain data: they pickle, and compute nothing new."""
