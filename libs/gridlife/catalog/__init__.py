"""The catalog holds parts and converter designs as data: the built-in ones, and those that users add in YAML."""
