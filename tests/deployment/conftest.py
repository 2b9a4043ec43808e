import shutil

import pytest

from services import finished
from studies import contents, write_study


@pytest.fixture(scope="session")
def embedded(tmp_path_factory):
    """The whole study, and its tables when run with no cluster."""
    study = write_study(tmp_path_factory.mktemp("embedded"), surrogate={"runs": 24, "hourly": False})
    code, output = finished("run", study, log=study.with_name("log"))
    assert code == 0, output
    return study, contents(study.with_name("lake"))


@pytest.fixture
def copied(embedded, tmp_path):
    """The same study and inputs in a folder that has no lake."""
    shutil.copytree(embedded[0].with_name("in"), tmp_path / "in")
    return tmp_path / shutil.copy(embedded[0], tmp_path)
