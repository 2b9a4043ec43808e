"""Make one-minute irradiance from coarse data."""
