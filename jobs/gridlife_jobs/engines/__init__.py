"""Spark, Dask and MLflow."""
