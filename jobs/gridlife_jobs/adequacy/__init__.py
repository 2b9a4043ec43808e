"""Failure rates and grid adequacy, on Dask."""
