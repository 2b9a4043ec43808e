"""Turn weather into the wear of each part of a power converter."""
