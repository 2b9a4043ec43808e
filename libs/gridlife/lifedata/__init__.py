"""This package describes lives: their distributions, their fits to records, and block diagrams of them."""
