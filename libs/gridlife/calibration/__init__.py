"""Fit a converter's thermal values to its own measured temperature."""
