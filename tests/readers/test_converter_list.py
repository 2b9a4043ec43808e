import datetime as dt
import io

import pandas as pd
import pytest

from gridlife import InputError
from gridlife.readers.converter_list import read_converters
from gridlife.readers.options import ReadOptions
from noting import noted

TEXT = """\
converter_id,site_id,design,commissioned,bus,units,array_kw,hub_height_m,stages.boost.switching_hz
001,Århus,pv-boost-6kw,2015-03-14,07,2,7.5,,16000
NA,002,dfig-2mw,2016-01-02,,,,80.5,
"""
CLEAN = [
    {
        "converter_id": "001",
        "site_id": "Århus",
        "design": "pv-boost-6kw",
        "commissioned": dt.date(2015, 3, 14),
        "bus": "07",
        "units": 2,
        "array_kw": 7.5,
        "overrides": '{"stages.boost.switching_hz": 16000.0}',
    },
    {
        "converter_id": "NA",
        "site_id": "002",
        "design": "dfig-2mw",
        "commissioned": dt.date(2016, 1, 2),
        "hub_height_m": 80.5,
    },
]
HEADER, BODY = TEXT.split("\n", 1)


@pytest.fixture
def read(tmp_path):
    def from_content(content, **options):
        (tmp_path / "c.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_converters(tmp_path / "c.csv", ReadOptions(**options))

    return from_content


def filled(found):
    return [{name: value for name, value in row.items() if value is not None} for row in found.rows.to_pylist()]


def as_frame():
    texts = dict.fromkeys(("converter_id", "site_id", "bus"), str)
    return pd.read_csv(
        io.StringIO(TEXT), dtype=texts, keep_default_na=False, na_values=[""], parse_dates=["commissioned"]
    )


def workbook():
    as_frame().to_excel(file := io.BytesIO(), index=False, startrow=2, startcol=1)
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.encode("utf-16"),
        TEXT.encode("latin-1"),
        as_frame().to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y"),
        as_frame().to_csv(index=False, sep="\t", date_format="%b %d, %Y"),
        "Our fleet\n\n" + TEXT.replace(",", " , ") + ",,,,,,,,\n",
        "Converter ID,Site,Design,Commissioning date,Bus,Units,Array (W),Hub height [m],stages.boost.switching_hz\n"
        + BODY.replace("7.5", "7500"),
        f"{HEADER}\n,,,,,,kW,m,\n{BODY}",
        TEXT + BODY,
        workbook(),
        as_frame().to_parquet(),
    ],
    ids=range(11),
)
def test_gives_the_clean_list(read, content):
    found = read(content)
    assert (filled(found), found.rejects) == (CLEAN, [])


def test_a_list_of_nothing_but_words_keeps_its_first_rows(read):
    assert read("id,site,design\nroof,north,mine\nbarn,south,mine\n").rows["converter_id"].to_pylist() == [
        "roof",
        "barn",
    ]


def test_flags_map_join_and_filter(read):
    text = "Park,Nr,Anlage,Status,Jahr\nA,01,dfig-2mw,on,2011\nA,02,dfig-2mw,off,2012\n"
    found = read(
        text,
        columns={"converter_id": "Park+Nr", "site_id": "Park", "design": "Anlage", "commissioned": "Jahr"},
        where={"Status": "ON"},
    )
    assert filled(found) == [
        {"converter_id": "A-01", "site_id": "A", "design": "dfig-2mw", "commissioned": dt.date(2011, 1, 1)}
    ]
    assert found.counts.filtered == 1


def test_a_column_that_is_not_used_is_named(read):
    assert "'tlit'" in noted(read("id,site,design,tlit\na,b,c,30\n").notes, "columns_unused")


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        (",s,d,,,,,,", "converter_id is empty"),
        ("x,,d,,,,,,", "site_id is empty"),
        ("x,s,d,soon,,,,,", "commissioned 'soon' is not a date"),
        ("x,s,d,,,1.5,,,", "units '1.5' is not a whole number from 1"),
        ("x,s,d,,,,big,,", "array_kw 'big' is not a number"),
        ("001,s,d,,,,,,", "line 2 has the same converter_id and other values"),
    ],
)
def test_a_bad_row_is_rejected(read, row, reason):
    found = read(TEXT + row)
    assert (filled(found), found.rejects) == (CLEAN, [(4, reason, row)])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,site,design,commissioned\na,b,c,01/02/2015\n", "--date-order"),
        ("id,site,design,rated power\na,b,c,2\n", "--unit rated_power_kw=UNIT"),
        ("id,site,design,tilt (rad)\na,b,c,0.5\n", "--unit tilt_deg=UNIT"),
        ("id,site,station,design\na,b,c,d\n", "could each be site_id"),
        ("id,site\na,b\n", "--column design=HEADER"),
        ("id,site,design\n", "no rows"),
        ("id,site,design\na,,c\nb,,c\nc,s,c\n", "2 of 3 rows are bad"),
    ],
)
def test_a_bad_list_names_the_cause(read, text, cause):
    with pytest.raises(InputError, match=f"c.csv.*{cause}"):
        read(text)


def test_ids_that_look_alike(read):
    found = read("id,site,design\nA\u030arhus\xa01,s,d\nÅrhus 1,s,d\nårhus 1,s,d\n")
    assert (found.rows["converter_id"].to_pylist(), found.counts.merged) == (["Århus 1", "århus 1"], 1)
    assert found.notes[0].code == "similar_ids"


def test_short_years(read):
    header = "id,site,design,commissioned\n"
    assert filled(read(header + "a,s,d,14/03/15\nb,s,d,31/04/15\nc,s,d,01/02/15"))[1]["commissioned"] == dt.date(
        2015, 2, 1
    )
    with pytest.raises(InputError, match="--date-order dmy or ymd"):
        read(header + "a,s,d,14-03-15")
