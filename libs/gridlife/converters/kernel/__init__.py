"""The compiled chain from weather to damage, and nothing else."""
