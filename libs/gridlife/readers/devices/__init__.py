"""Makers' data on semiconductors, as parts of a catalog."""
