"""Each site's weather and wear in the years ahead, on Dask and in MLflow."""
