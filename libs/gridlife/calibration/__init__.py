"""A converter's thermal values, fitted to its own measured temperature."""
