"""The Delta tables: their commits, journal, locks, ownership and record of runs."""
