import os
import shutil
import subprocess
import sys
from pathlib import Path

import gridlife

SCRIPT = "from gridlife.core.random import stream; stream(1, 2); print(len(stream.for_python.stats.cache_hits))"


def test_machine_code_serves_every_copy_until_something_that_it_imports_changes(tmp_path):
    def was_cached(copy):
        environment = os.environ | {"PYTHONPATH": str(copy), "GRIDLIFE_CACHE": str(tmp_path / "cache")}
        return subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment) == b"1\n"

    for name in "ab":
        shutil.copytree(Path(gridlife.__file__).parent, tmp_path / name / "gridlife")
    assert (was_cached(tmp_path / "a"), was_cached(tmp_path / "b")) == (False, True)
    with (tmp_path / "b/gridlife/core/compiled.py").open("a") as file:
        file.write("# changed\n")
    assert not was_cached(tmp_path / "b")
