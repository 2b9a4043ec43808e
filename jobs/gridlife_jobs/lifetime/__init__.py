"""Each converter's wear-out life under its site's weather, on Dask."""

from gridlife_jobs.common.jobs import ASSESS, CONVERTER_SETTINGS, Job

JOB = Job(
    __name__, ASSESS, uses=("lifetime", *CONVERTER_SETTINGS), after=("calibrate", "forecast"), runs_for=("converters",)
)
