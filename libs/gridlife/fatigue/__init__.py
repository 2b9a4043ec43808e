"""Count cycles, and model the cycles to failure."""
