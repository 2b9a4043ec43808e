"""The equations, each a short function with its source."""
