"""This package reads logs of outages."""
