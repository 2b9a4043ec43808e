"""The page on the public Python functions, made from their signatures and docstrings."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from typing import Any

import gridlife
import gridlife_jobs

_HEADING = re.compile(r"^(Args|Attributes|Returns|Example|References):\n", re.MULTILINE)
_ENTRY = re.compile(r"^(\S[\w, ]*): (.*(?:\n +.*)*)", re.MULTILINE)


def api_page() -> str:
    parts = [
        "# Python functions",
        "Made from the docstrings by `make docs`. [From Python](python.md) says which to use.",
    ]
    for package in (gridlife, gridlife_jobs):
        for name in package.__all__:
            public = getattr(package, name)
            parts += [
                f"## `{package.__name__}.{name}`",
                *_call(name, public),
                *_described(inspect.getdoc(public) or ""),
            ]
    return "\n\n".join(parts) + "\n"


def _call(name: str, public: Any) -> Iterator[str]:
    """Yield the signature without its types, which the descriptions give in words."""
    if inspect.isclass(public) and issubclass(public, Exception):
        return
    parameters = inspect.signature(public).parameters.values()
    plain = inspect.Signature([parameter.replace(annotation=parameter.empty) for parameter in parameters])
    call = textwrap.fill(f"{name}{plain}", 120, subsequent_indent="    ")
    yield f"```text\n{call}\n```"


def _described(docstring: str) -> Iterator[str]:
    """Yield a docstring's introduction and each of its sections as Markdown."""
    introduction, *sections = _HEADING.split(docstring)
    yield introduction.strip()
    for heading, indented in zip(sections[::2], sections[1::2], strict=True):
        text = textwrap.dedent(indented).strip()
        if heading == "Example":
            yield f"```pycon\n{text}\n```"
        elif heading in ("Args", "Attributes"):
            yield "\n".join(f"- `{names}`: {' '.join(meaning.split())}" for names, meaning in _ENTRY.findall(text))
        else:
            yield f"**{heading}:** {' '.join(text.split())}"
