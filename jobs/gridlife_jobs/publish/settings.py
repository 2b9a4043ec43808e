"""The section `publish` of a study."""

from typing import Annotated

from pydantic import Field

from gridlife.core.schema import Model


class PublishSettings(Model):
    to: Annotated[
        str | None,
        Field(
            pattern=r"^[\w-]+(\.[\w-]+)*$",
            description="The schema of the Spark session's catalog to copy tables to, such as `main.reliability`.",
        ),
    ] = None
    tables: Annotated[
        tuple[str, ...], Field(description="The tables to copy. The default is every table of results.")
    ] = ()
