"""All of the library shares these errors, units, array types, random numbers, compilation and paths."""
