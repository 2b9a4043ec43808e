"""What the jobs on a grid share: its scenarios, its plants, and how it stands in a given year."""
