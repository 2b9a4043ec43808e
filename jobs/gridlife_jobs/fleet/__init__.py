"""What the jobs on converters share: their rows, their sites' weather, and the reuse of results."""
