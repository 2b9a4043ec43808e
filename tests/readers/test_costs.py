"""The costs in a register."""

import pytest

from gridlife.core.errors import InputError
from gridlife.core.notes import codes_of
from gridlife.readers.component_list import read_components
from gridlife.readers.options import ComponentOptions


def read(tmp_path, text):
    (path := tmp_path / "register.csv").write_text(text)
    return read_components(path, ComponentOptions())


@pytest.mark.parametrize(
    "text",
    [
        "id,planned_cost,failed_cost\nT,1200,250000",
        'id,Replacement Cost,Cost of failure\nT,"$1,200","$250,000.00"',
        'id,Replacement Cost,Emergency replacement cost\nT,"1,200","250,000"',
        "id;Planned cost (EUR);Failure cost [€]\nT;1.200,00 €;250 000 €",
        "id,Planned cost (k€),failed_cost_musd\nT,1.2,0.25",
        "id,Renewal cost (£'000),Corrective cost in thousands\nT,1.2,250",
        "id,Preventive cost ($M),Failure cost (USD k)\nT,0.0012,USD 250",
    ],
)
def test_sums_are_read_as_people_write_them(tmp_path, text):
    (row,) = read(tmp_path, text).rows.to_pylist()
    assert (row["planned_cost"], row["failed_cost"]) == pytest.approx((1200, 250_000))


def test_a_bad_sum_does_not_cost_its_row(tmp_path):
    found = read(tmp_path, "id,planned_cost\nA,5\nB,tbd\nC,-3\nD,")
    assert found.rows["planned_cost"].to_pylist() == [5, None, None, None]
    assert codes_of(found.notes) == ["cost_unreadable"]
    assert all(fact in found.notes[0] for fact in ("planned_cost", "2 rows", "line 3"))


@pytest.mark.parametrize(
    ("text", "message"),
    [("id,planned_cost\nA,$5\nB,€6", "one currency"), ('id,planned cost (M€)\nA,"1,200"', "--decimal")],
)
def test_an_ambiguous_sum_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
