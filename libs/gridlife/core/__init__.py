"""What all of the library shares: errors, units, array types, random numbers, compilation and paths."""
