"""Which converters to replace, and when."""
