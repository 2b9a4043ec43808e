"""This package holds the compiled chain from weather to damage, and nothing else."""
