"""One-minute irradiance from coarse data."""
