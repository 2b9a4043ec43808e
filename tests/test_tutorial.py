"""Follows the tutorial. What it shows a command printing must be printed, figures included."""

import re
import shlex
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[1] / "docs" / "tutorial.md"
NUMBER = r"\d+(?:,\d{3})*(?:\.\d+)?"


def figures_in(text):
    return [float(number.replace(",", "")) for number in re.findall(NUMBER, text)]


def is_printed(line, printed):
    """Sampled figures may differ a little from one processor to another. A count or a year must not."""
    words = map(re.escape, re.split(NUMBER, " ".join(line.split())))
    tolerance = 0 if " rows " in line else 0.03
    expected = [each if 2000 < each < 2100 else pytest.approx(each, rel=tolerance) for each in figures_in(line)]
    return any(figures_in(found) == expected for found in re.findall(NUMBER.join(words), " ".join(printed.split())))


def test_a_wrong_figure_is_noticed():
    printed = "In 2026,  about 1,344 outages."
    assert is_printed("In 2026, about 1,340 outages.", printed)
    assert not is_printed("In 2026, about 1,144 outages.", printed)
    assert not is_printed("In 2027, about 1,344 outages.", printed)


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
                    printed += f" {ran.out} {ran.err} "
        else:
            assert [line for line in block.splitlines() if line != "..." and not is_printed(line, printed)] == []
    assert "transformer-" in Path("report.html").read_text()
