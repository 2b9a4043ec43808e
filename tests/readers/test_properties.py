"""Seeded properties of the parsers, against the standard library's writers."""

import csv
import datetime as dt
import io
import zoneinfo

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gridlife
from gridlife.core.errors import or_error
from gridlife.readers.component_list import read_components
from gridlife.readers.converter_list import read_converters
from gridlife.readers.options import ComponentOptions, ReadOptions
from gridlife_jobs.study import load_study

IDS = st.lists(
    st.text("ab7\"'/\\=<>,;|é東 ", max_size=8).map(lambda text: f"={text}x"), min_size=1, max_size=8, unique=True
)
EDITS = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.integers(0, 9),
        st.binary(max_size=3) | st.sampled_from([b'"', b",", b"\n", b": ", b"- ", b"9" * 25]),
    ),
    max_size=4,
)
few = settings(max_examples=60)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "input"


@few
@given(IDS, st.sampled_from(",;\t"), st.sampled_from(["\n", "\r\n"]), st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
def test_ids_come_back_as_the_csv_module_wrote_them(file, ids, delimiter, line_end, encoding):
    text, ids = io.StringIO(), list(dict.fromkeys(" ".join(each.split()) for each in ids))
    rows = [("component_id", "start_time", "cause"), *((name, "2021-03-14 10:00", f"a\n{name}") for name in ids)]
    csv.writer(text, delimiter=delimiter, lineterminator=line_end).writerows(rows)
    file.write_bytes(text.getvalue().encode(encoding))
    assert sorted(gridlife.read_outages(file)["component_id"]) == sorted(ids)


@few
@given(
    st.lists(st.datetimes(dt.datetime(1980, 1, 1), dt.datetime(2024, 1, 1)), min_size=1, max_size=6),
    st.sampled_from(
        [
            ("%d.%m.%Y %H:%M:%S", "dmy"),
            ("%m/%d/%Y %I:%M:%S %p", "mdy"),
            ("%d-%b-%Y %H:%M:%S", None),
            ("%Y-%m-%dT%H:%M:%S%z", None),
        ]
    ),
    st.sampled_from(["UTC", "America/Chicago", "Asia/Kolkata", "Australia/Sydney"]),
)
def test_times_come_back_as_strftime_wrote_them(file, moments, spelling, zone):
    moments = [each.replace(microsecond=0, hour=12, tzinfo=zoneinfo.ZoneInfo(zone)) for each in moments]
    file.write_text("component_id,start_time\n" + "".join(f"c{k},{t:{spelling[0]}}\n" for k, t in enumerate(moments)))
    found = gridlife.read_outages(file, timezone=zone, date_order=spelling[1]).sort_values("component_id")
    assert found["start_time"].tolist() == list(map(pd.Timestamp, moments))


READERS = {
    "outages": (
        gridlife.read_outages,
        b"component_id,start_time,end_time,customers_affected\n" + b"a,2021-03-14 10:00,2021-03-14 11:00,5\n" * 4,
    ),
    "converters": (
        lambda path: read_converters(path, ReadOptions()),
        b"converter_id,site_id,design,commissioned,units\na,s,dfig-2mw,2020-01-31,2\nb,s,dfig-2mw,2020-02-13,\n",
    ),
    "components": (
        lambda path: read_components(path, ComponentOptions()),
        b"component_id,group,customers_served,commissioned,failed_on\na,g,10,2001-01-31,2020-03-14\nb,g,,2002-02-13,\n",
    ),
    "study": (
        load_study,
        b"seed: 3\ninputs:\n  weather: [a.csv, {path: b, site: c}]\nlifetime: {as_of: 2027-01-31}\njobs: [plan]\n",
    ),
}


@pytest.mark.filterwarnings("ignore:.*rows? read")
@pytest.mark.parametrize("kind", READERS)
@given(EDITS)
@pytest.mark.long
def test_damage_gives_a_result_or_one_clear_line(file, kind, edits):
    read, content = READERS[kind]
    for place, cut, text in edits:
        at = int(place * len(content))
        content = content[:at] + text + content[at + cut :]
    file.write_bytes(content)
    if isinstance(found := or_error(read, file), gridlife.InputError):
        assert edits
        assert str(found).startswith(str(file))
