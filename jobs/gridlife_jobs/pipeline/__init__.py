"""`run`: a study's jobs in order, each only if something that it depends on has changed."""
