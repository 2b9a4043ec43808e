"""The flags that say how a file is read."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

from typer import Option

from gridlife.core.errors import InputError

if TYPE_CHECKING:
    from gridlife.readers.options import ReadOptions

R = TypeVar("R", bound="ReadOptions")


def _reading(name: str, metavar: str | None, text: str) -> Any:
    return Option(name, metavar=metavar, help=text, rich_help_panel="Reading the files")


Timezone = Annotated[str | None, _reading("--timezone", "ZONE", "For files that state none: Europe/Berlin, UTC-8.")]
Columns = Annotated[
    list[str] | None,
    _reading("--column", "NAME=HEADER", "Map a column. A+B joins headers; NAME= leaves one out. Repeatable."),
]
Where = Annotated[list[str] | None, _reading("--where", "HEADER=VALUE", "Keep only these rows. Repeatable.")]
Units = Annotated[
    list[str] | None, _reading("--unit", "NAME=UNIT", "A unit that the header does not state. Repeatable.")
]
DateOrder = Annotated[
    Literal["dmy", "mdy", "ymd"] | None, _reading("--date-order", None, "Which comes first in 01/02/03.")
]
Decimal = Annotated[Literal["point", "comma"] | None, _reading("--decimal", None, "The decimal mark.")]
Encoding = Annotated[str | None, _reading("--encoding", "NAME", "For text that is not Unicode or Windows-1252.")]
Sheet = Annotated[str | None, _reading("--sheet", "NAME", "The workbook's sheet.")]
Latitude = Annotated[float | None, _reading("--latitude", "DEGREES", "North. Needed only for tilted arrays.")]
Longitude = Annotated[float | None, _reading("--longitude", "DEGREES", "East.")]
WindHeight = Annotated[
    float | None, _reading("--wind-height", "METRES", "The height of the wind, or the one to choose.")
]
Planned = Annotated[
    list[str] | None, _reading("--planned", "VALUE", "A value that means planned, or * for every row. Repeatable.")
]
Group = Annotated[str | None, _reading("--group", "NAME", "The group of every component in the files.")]

#: By the name of the option that each sets.
EVERY_READER = {
    "timezone": Timezone,
    "columns": Columns,
    "where": Where,
    "units": Units,
    "date_order": DateOrder,
    "decimal": Decimal,
    "encoding": Encoding,
    "sheet": Sheet,
}
BY_READER: dict[str, dict[str, Any]] = {
    "weather": {"latitude": Latitude, "longitude": Longitude, "wind_height_m": WindHeight},
    "converters": {},
    "outages": {"planned": Planned},
    "components": {"group": Group},
}


def read_options(from_study: R, parameters: Mapping[str, Any]) -> R:
    """The study's options for a reader, with the flags laid over them."""
    from gridlife.core.schema import validated

    given = {name: value for name, value in parameters.items() if value not in (None, (), [])}
    where: dict[str, list[str]] = {}
    for header, value in _pairs(given.get("where", ()), "--where", "HEADER=VALUE"):
        where.setdefault(header, []).append(value)
    mappings = {
        "columns": from_study.columns | dict(_pairs(given.get("columns", ()), "--column", "NAME=HEADER")),
        "units": from_study.units | dict(_pairs(given.get("units", ()), "--unit", "NAME=UNIT")),
        "where": from_study.where | where,
    }
    return validated(type(from_study), from_study.model_dump() | given | mappings, "flags")


def _pairs(texts: list[str], flag: str, form: str) -> list[tuple[str, str]]:
    if bad := [text for text in texts if "=" not in text]:
        raise InputError(f"{flag} {bad[0]}: expected {form}.")
    return [(name.strip(), value) for name, _, value in (text.partition("=") for text in texts)]
