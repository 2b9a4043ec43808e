"""Estimate unserved energy and loss of load in a grid whose units, lines and converters fail."""
