"""The commands that read users' files: `ingest` and `preview`."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option, Typer

from gridlife_jobs.ingest.flags import BY_READER, EVERY_READER, read_options
from gridlife_jobs.presentation import flags

ingest = Typer(no_args_is_help=True, help="Read files into the lake, on Spark.")
preview = Typer(no_args_is_help=True, help="Show how a file is read. Starts no Spark, and stores nothing.")
commands = Typer()
commands.add_typer(preview, name="preview")
commands.add_typer(ingest, name="ingest")

Paths = Annotated[
    list[str] | None,
    Argument(metavar="PATH", help="Files, folders, globs and Delta tables, or a database's URL."),
]
File = Annotated[str, Argument(metavar="PATH", help="A file or a Delta table, or a database's URL.")]
_RELATION_FLAGS = {
    "table": Annotated[
        str | None,
        Option(metavar="NAME", help="Read this table of the database, or with no PATH of the Spark session."),
    ],
    "query": Annotated[str | None, Option(metavar="SQL", help="Read what this SELECT gives there.")],
}
Command = Callable[..., None]


def _locations(paths: list[str] | str | None, table: str | None, query: str | None) -> list[Any]:
    from gridlife_jobs.ingest.relations import relation_of

    names = [paths] if isinstance(paths, str) else paths or []
    relation = relation_of(names, table, query)
    return [relation] if relation else names


def reads(kind: str) -> Callable[[Command], Command]:
    """Gives a command one reader's flags, and calls it with the `study` and the `options` that they make.

    One that takes `paths` also gets --table and --query, and their source then stands in `paths`.
    """

    def decorate(command: Command) -> Command:
        reader_flags = EVERY_READER | BY_READER[kind]
        takes_tables = "paths" in inspect.signature(command).parameters

        @wraps(command)
        def with_options(study: Path | None, lake: str | None = None, **given: Any) -> None:
            from gridlife_jobs.study import load_study

            if takes_tables:
                given["paths"] = _locations(given["paths"], given.pop("table"), given.pop("query"))
            settings = load_study(study, {"lake": lake})
            options = read_options(getattr(settings.ingest, kind), {name: given.pop(name) for name in reader_flags})
            command(study=settings, options=options, **given)

        parameters = [
            parameter
            for parameter in inspect.signature(command).parameters.values()
            if parameter.name not in ("study", "options")
        ]
        shared = (
            (_RELATION_FLAGS if takes_tables else {})
            | reader_flags
            | {"study": flags.StudyFile}
            | ({"lake": flags.Lake} if command.__name__.startswith("ingest") else {})
        )
        more = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=flag)
            for name, flag in shared.items()
        ]
        with_options.__signature__ = inspect.Signature([*parameters, *more])  # type: ignore[attr-defined]
        with_options.__annotations__ = {parameter.name: parameter.annotation for parameter in (*parameters, *more)}
        return with_options

    return decorate


@ingest.command("weather")
@reads("weather")
def ingest_weather(
    study: Any,
    options: Any,
    paths: Paths = None,
    site: Annotated[
        str | None,
        Option(metavar="ID", help="The site of all the files. Without it, a site column or each folder's name."),
    ] = None,
    site_from: Annotated[
        Literal["folder", "file"] | None, Option(help="Name each file's site after its folder, or after itself.")
    ] = None,
    replace: Annotated[bool, Option("--replace", help="Drop what other files gave for these sites.")] = False,
    as_json: flags.Json = False,
) -> None:
    """Store weather or measured power. A file that was stored before replaces its own rows."""
    from gridlife_jobs.ingest import weather
    from gridlife_jobs.ingest.printing import print_ingest

    print_ingest(weather.ingest_weather(study, paths or [], options, site, site_from, replace), as_json)


@ingest.command("converters")
@reads("converters")
def ingest_converters(study: Any, options: Any, paths: Paths = None, as_json: flags.Json = False) -> None:
    """Store lists of converters: converter_id, site_id, design, and optional overrides."""
    from gridlife_jobs.ingest import asset_lists
    from gridlife_jobs.ingest.printing import print_ingest

    print_ingest(asset_lists.ingest_converters(study, paths or [], options), as_json)


@ingest.command("outages")
@reads("outages")
def ingest_outages(
    study: Any,
    options: Any,
    paths: Paths = None,
    replace: Annotated[bool, Option("--replace", help="Drop every other log from the lake.")] = False,
    as_json: flags.Json = False,
) -> None:
    """Store logs of outages. Exports that overlap add each outage once."""
    from gridlife_jobs.ingest import outages
    from gridlife_jobs.ingest.printing import print_ingest

    print_ingest(outages.ingest_outages(study, paths or [], options, replace), as_json)


@ingest.command("components")
@reads("components")
def ingest_components(study: Any, options: Any, paths: Paths = None, as_json: flags.Json = False) -> None:
    """Store registers of components: their groups, customers, dates and failures."""
    from gridlife_jobs.ingest import asset_lists
    from gridlife_jobs.ingest.printing import print_ingest

    print_ingest(asset_lists.ingest_components(study, paths or [], options), as_json)


def _add_preview(kind: str, what: str) -> None:
    @preview.command(kind, help=f"Show how {what} is read: its columns, rows and rejects.")
    @reads(kind)
    def show(study: Any, options: Any, paths: File, as_csv: flags.Csv = False, as_json: flags.Json = False) -> None:
        from gridlife_jobs.ingest.preview import preview_of
        from gridlife_jobs.ingest.printing import print_preview

        print_preview(preview_of(kind, study, paths[0], options), as_csv, as_json)


_add_preview("weather", "a weather file")
_add_preview("converters", "a list of converters")
_add_preview("outages", "a log of outages")
_add_preview("components", "a register of components")
