"""Surrogates of the grid's Monte Carlo, on Dask and in MLflow."""
