"""Screen a site's record into a mission profile."""
