"""Which assets to replace, and when."""
