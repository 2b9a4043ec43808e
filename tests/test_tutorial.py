"""Follows the tutorial. What it shows a command printing must be printed, apart from the digits."""

import re
import shlex
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[1] / "docs" / "tutorial.md"


def without_digits(text):
    return " ".join(re.sub(r"\d[\d,.]*", "0", text).split())


@pytest.mark.engines
@pytest.mark.long
def test_its_commands_print_what_it_shows(run, monkeypatch):
    blocks = re.findall(r"^```(sh|text)\n(.*?)^```", PAGE.read_text(), re.MULTILINE | re.DOTALL)
    assert len(blocks) > 10
    for (kind, block), (_, following) in zip(blocks, [*blocks[1:], ("", "")], strict=True):
        if kind == "sh":
            printed = ""
            for program, *words in map(shlex.split, block.replace("\\\n", "").splitlines()):
                if program == "cd":
                    monkeypatch.chdir(*words)
                elif program == "gridlife":
                    ran = run(*words)
                    assert ran.code == (2 if following.startswith("error:") else 0), (words, ran.err)
                    printed += without_digits(f" {ran.out} {ran.err} ")
        else:
            assert [line for line in block.splitlines() if line != "..." and without_digits(line) not in printed] == []
    assert "transformer-" in Path("report.html").read_text()
