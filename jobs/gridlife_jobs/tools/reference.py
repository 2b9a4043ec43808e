"""Write what follows from the list of jobs: the reference page, and the order of the DAG's tasks."""

import json
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from pydantic import BaseModel

from gridlife_jobs.common.alerts import CODES
from gridlife_jobs.common.jobs import jobs, jobs_before
from gridlife_jobs.ingest.tables import OVERRIDDEN, SITE_FLAGS
from gridlife_jobs.lake.marker import FORMAT_VERSION
from gridlife_jobs.lake.schema import DAY, FLAG, NUMBER, TEXT, TIME, WHOLE
from gridlife_jobs.lake.tables import TABLES
from gridlife_jobs.lifetime.tables import WARNINGS
from gridlife_jobs.study import Study, environment_name
from gridlife_jobs.tools.api_page import api_page

_TYPES = {TEXT: "text", NUMBER: "number", WHOLE: "integer", FLAG: "boolean", DAY: "date", TIME: "time"}


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (headings, ["---"] * len(headings), *rows))


def _settings(model: BaseModel, prefix: str = "") -> Iterator[tuple[str, ...]]:
    """Yield the key, the default, the meaning and the environment variable of each setting."""
    for name, field in type(model).model_fields.items():
        value = getattr(model, name)
        if name == "ingest":
            about = "How `weather`, `converters`, `outages` or `components` are read: [examples](../conf/outages)."
            yield "`ingest.KIND.KEY`", "", about, ""
        elif name == "inputs":
            yield "`inputs.KIND`", "", "The files that `run` ingests: [studies](operations.md#a-study).", ""
        elif isinstance(value, BaseModel):
            yield from _settings(value, f"{name}.")
        else:
            default = f"`{value}`" if value else ""
            yield f"`{prefix}{name}`", default, field.description or "", f"`{environment_name(prefix + name)}`"


def reference_page() -> str:
    sections = [
        "# Reference",
        "Made from the schemas by `make docs`. `gridlife COMMAND --help` lists each command's flags.",
        "## Settings",
        "A flag overrides the environment, which overrides the study file (`--study`, or `GRIDLIFE_STUDY`).\nPaths "
        "in a study are relative to its folder, and a study with no `name` is named after its "
        "file.\n`GRIDLIFE_CACHE` sets the folder for compiled code, Delta's jars and Spark's classes. It is "
        "`~/.cache/gridlife` by default.",
        _table(("key", "default", "meaning", "environment"), _settings(Study())),
        "## Warnings in the log",
        "In a JSON log each has the level `warning`, its `code`, and the fields that its meaning names.",
        _table(("code", "meaning"), ((f"`{code}`", meaning) for code, meaning in CODES.items())),
        "## Warnings of `lifetime`",
        _table(("code", "meaning"), ((f"`{code}`", meaning) for code, meaning in WARNINGS.items())),
        "## Flags of a site",
        _table(("flag", "meaning"), ((f"`{flag}`", meaning) for flag, meaning in SITE_FLAGS.items())),
        "## Tables",
        f"Each is the Delta table at `LAKE/<name>`, in lake format {FORMAT_VERSION}. Times are UTC. A result table\n"
        "holds each study's latest run; older runs are in its Delta history.",
    ]
    for table in TABLES.values():
        if table.replaced_by:
            continue
        sections += [f"### `{table.name}`", table.meaning]
        if table in OVERRIDDEN.values():
            continue
        current = (column for column in table.columns if column.name not in table.retired)
        columns = ((f"`{column.name}`", _TYPES.get(column.type, "list"), column.meaning) for column in current)
        sections.append(_table(("column", "type", "meaning"), columns))
    return "\n\n".join(sections) + "\n"


def with_current_tasks(dag: str) -> str:
    """Write the jobs' order into the DAG's source. It cannot import them, since Airflow's Python has no gridlife."""
    tasks = "".join(f"    {json.dumps(name)}: {json.dumps(jobs_before(job))},\n" for name, job in jobs().items())
    return re.sub(r"(?<=^AFTER = \{\n).*?(?=^\})", tasks, dag, count=1, flags=re.MULTILINE | re.DOTALL)


if __name__ == "__main__":
    page_file, api_file, dag_file = map(Path, sys.argv[1:])
    page_file.write_text(reference_page(), "utf-8")
    api_file.write_text(api_page(), "utf-8")
    dag_file.write_text(with_current_tasks(dag_file.read_text("utf-8")), "utf-8")
