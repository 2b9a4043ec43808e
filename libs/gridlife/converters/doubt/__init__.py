"""Estimate the doubt in a life: how far each of its inputs may be off, and the interval that follows."""
