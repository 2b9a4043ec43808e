"""Regressions that stand in for the Monte Carlo."""
