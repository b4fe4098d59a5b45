"""Results as users see them, before any format is chosen."""
