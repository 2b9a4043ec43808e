"""This package holds the statistics that several models share. It knows nothing of converters or outages."""
