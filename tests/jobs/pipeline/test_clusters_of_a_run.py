"""Which Dask cluster a job gets."""

import os

import pytest

from gridlife_jobs.engines.dask import Mapper
from gridlife_jobs.engines.keeping import keeping_engines
from gridlife_jobs.study import DaskSettings

pytestmark = pytest.mark.engines


def worker_pids(size):
    with Mapper(DaskSettings(), size=size) as mapper:
        return set(mapper.client.run(os.getpid).values())


def test_a_small_job_takes_threads_and_a_run_keeps_the_processes_of_a_large_one():
    with keeping_engines():
        before, large, again, after = (worker_pids(size) for size in (100, 101, 5000, 1))
    assert before == {os.getpid()}
    assert os.getpid() not in large
    assert large == again == after
    assert worker_pids(1) == {os.getpid()}
    for pid in large:
        with pytest.raises(ProcessLookupError):
            os.kill(pid, 0)
