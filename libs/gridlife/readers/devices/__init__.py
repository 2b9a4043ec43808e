"""Turn makers' data on semiconductors into parts of a catalog."""
