"""What a local Spark forks its Python workers from, in place of `pyspark.daemon`, so that they start at once.

Spark has them import pyspark from a zip, whose source each would compile again. And each would import pandas itself.
"""

import gc
import runpy
import sys
from pathlib import Path

if __name__ == "__main__":
    for entry in [Path(entry) for entry in sys.path if entry.endswith("pyspark.zip")]:
        package = entry.parents[2]  # where pip has installed pyspark, the zip lies inside it
        if (package / "__init__.py").is_file() and str(package.parent) in sys.path:
            sys.path.remove(str(entry))
    # Spark lists the jar's entries again for every task, though it holds no Python.
    sys.path[:] = [entry for entry in sys.path if not entry.endswith(".jar")]
    sys.path_importer_cache.clear()
    gc.disable()
    import pandas  # noqa: F401
    import pyarrow.parquet  # noqa: F401

    gc.freeze()
    gc.enable()
    runpy.run_module("pyspark.daemon", run_name="__main__", alter_sys=True)
