"""Forecast the weather that a converter will meet, and the life that it will use."""
