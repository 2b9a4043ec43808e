"""Grids from MATPOWER cases and from the layout of RTS-GMLC."""
