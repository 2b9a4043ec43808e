"""Each converter's wear-out life under its site's weather, on Dask."""

from gridlife_jobs.common.jobs import ASSESS, Job

JOB = Job(__name__, ASSESS, after=("calibrate", "forecast"), runs_for=("converters",))
