"""Read grids from MATPOWER, PSS/E and CGMES cases, and from the layout of RTS-GMLC."""
