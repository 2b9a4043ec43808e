"""A site's record, screened into a mission profile."""
