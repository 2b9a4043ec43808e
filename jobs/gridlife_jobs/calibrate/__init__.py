"""Each converter's thermal values from its own measured temperature, on Dask."""

from gridlife_jobs.common.jobs import ASSESS, Job

JOB = Job(__name__, ASSESS, after=("ingest",), is_tracked=True)
