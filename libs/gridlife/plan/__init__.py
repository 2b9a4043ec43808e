"""This package decides which assets to replace, and when."""
