"""A synthetic file, saved in the ways that people save files, gives the clean result or a message with the cause."""

import gzip
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

import gridlife
import synthetic
from gridlife.readers import byte_streams
from gridlife.readers.numbers import parse_number
from gridlife.readers.options import WeatherOptions
from gridlife.readers.weather.frame import read_whole
from noting import noted

CLEAN = synthetic.weather(3, "1h", start="2021-03-11")
NAIVE = CLEAN.assign(time=CLEAN["time"].dt.tz_localize(None))
TEXT = NAIVE.to_csv(index=False)
HEADER, *LINES = TEXT.splitlines()


@pytest.fixture
def save(tmp_path):
    def write(content):
        (tmp_path / "w.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "w.csv"

    return write


def csv(frame=NAIVE, header=True, **keywords):
    return frame.to_csv(index=False, header=header, **keywords)


def joined(*lines):
    return "\n".join(lines) + "\n"


def xlsx(sheets):
    workbook, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    workbook.save(file)
    return file.getvalue()


def xls(rows):
    workbook, file = xlwt.Workbook(), io.BytesIO()
    sheet, dates = workbook.add_sheet("a"), xlwt.easyxf(num_format_str="YYYY-MM-DD hh:mm")
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            sheet.write(r, c, cell, *[dates] * isinstance(cell, pd.Timestamp))
    workbook.save(file)
    return file.getvalue()


def timed(**columns):
    return csv(pd.concat([pd.DataFrame(columns), NAIVE.iloc[:, 1:]], axis=1))


ROWS = [list(NAIVE), *NAIVE.to_numpy().tolist()]
TIME, BEFORE = NAIVE["time"].dt, (NAIVE["time"] - pd.Timedelta("1h")).dt
NAMED = ["Timestamp", "GHI (W/m²)", "Air Temperature (°C)", "Wind Speed [m/s]"]
SAME = {
    "bom": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 with no mark": TEXT.encode("utf-16-be"),
    "latin-1": csv(header=NAMED).encode("latin-1"),
    "semicolons and decimal commas": csv(sep=";", decimal=","),
    "quoted decimal commas": csv(decimal=","),
    "tabs": csv(sep="\t"),
    "sep line": "sep=|\n" + csv(sep="|"),
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "cr cr lf": TEXT.replace("\n", "\r\r\n"),
    "no last line end": TEXT.rstrip(),
    "gzip": gzip.compress(TEXT.encode()),
    "titles": joined("Weather, temperature and wind", "Date,2021-04-01", "", HEADER, *LINES),
    "empty rows": joined("", HEADER, "", *LINES[:9], ",,,", "   ", *LINES[9:], "", ""),
    "padded": TEXT.upper().replace(",", " , "),
    "quoted and padded": csv(quoting=1).replace(",", ", "),
    "trailing separators": TEXT.replace("\n", ",\n"),
    "trailing separators below the header": joined(HEADER, *(line + "," for line in LINES)),
    "notes that span lines": csv(NAIVE.assign(note='a,\n"b"')),
    "an inch mark": joined(HEADER + ",note", *(line + ',2" of snow' for line in LINES)),
    "a row of units": joined(
        "time,ghi,temperature,wind",
        ",W/m2,°F,km/h",
        csv(
            NAIVE.assign(temp_air_c=NAIVE["temp_air_c"] * 1.8 + 32, wind_speed_m_s=NAIVE["wind_speed_m_s"] * 3.6), False
        ),
    ),
    "kelvin, knots and kW": csv(
        NAIVE.assign(
            ghi_w_m2=NAIVE["ghi_w_m2"] / 1000,
            temp_air_c=NAIVE["temp_air_c"] + 273.15,
            wind_speed_m_s=NAIVE["wind_speed_m_s"] * 3600 / 1852,
        ),
        ["time", "GHI kW/m2", "temp_K", "wind_speed_knots"],
    ),
    "newest first": joined(HEADER, *LINES[::-1]),
    "repeated rows": joined(HEADER, *LINES, *LINES[:5]),
    "day first": csv(date_format="%d/%m/%Y %H:%M"),
    "month first with am and pm": csv(date_format="%m/%d/%y %I:%M:%S %p"),
    "short years first": csv(date_format="%y-%m-%d %H:%M"),
    "short years last": csv(date_format="%d/%m/%y %H:%M"),
    "dots": csv(date_format="%d.%m.%Y %H:%M"),
    "month names": csv(date_format="%d-%b-%Y %H:%M"),
    "long dates": csv(date_format="%A, %B %d, %Y %H:%M"),
    "packed": csv(date_format="%Y%m%d%H%M"),
    "zulu": csv(date_format="%Y-%m-%dT%H:%M:%S.000Z"),
    "offsets": timed(time=CLEAN["time"].dt.tz_convert("Asia/Kolkata")),
    "offsets with no colon": timed(time=CLEAN["time"].dt.tz_convert("Etc/GMT+8").dt.strftime("%Y/%m/%d %H:%M %z")),
    "a zone in the header": timed(**{"Time (UTC+2)": NAIVE["time"] + pd.Timedelta("2h")}),
    "local beside utc": timed(time_local=NAIVE["time"] + pd.Timedelta("2h"), time_utc=NAIVE["time"]),
    "unix seconds": timed(time=TIME.as_unit("s").astype("int64")),
    "excel serials": timed(time=((NAIVE["time"] - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D")).round(7)),
    "date and time apart": timed(Date=TIME.date, Time=TIME.strftime("%H:%M")),
    "24:00": timed(time=BEFORE.strftime("%Y-%m-%d ") + (BEFORE.hour + 1).map("{:02}:00".format)),
    "hours 1 to 24": timed(date=BEFORE.date, hour=BEFORE.hour + 1),
    "parts": timed(Year=TIME.year, Month=TIME.month, Day=TIME.day, Hour=TIME.hour),
    "an unnamed index": NAIVE.set_index("time").rename_axis(None).to_csv(),
    "xlsx": xlsx({"About": [["Our weather"]], "Data": [["Title"], [], *([None, *row] for row in ROWS)]}),
    "xls": xls(ROWS),
    "parquet": CLEAN.to_parquet(),
    "parquet with a local index": CLEAN.set_index("time").rename_axis(None).tz_convert("Europe/Berlin").to_parquet(),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("block_bytes", [None, 257])
@pytest.mark.parametrize("way", SAME)
def test_gives_the_clean_result(save, way, block_bytes, monkeypatch):
    if block_bytes:
        monkeypatch.setattr(byte_streams, "BLOCK_BYTES", block_bytes)
    pd.testing.assert_frame_equal(gridlife.read_weather(save(SAME[way])), CLEAN)


ONE_DAY = NAIVE[:24]
REFUSED = {
    "day or month": (csv(ONE_DAY, date_format="%d/%m/%Y %H:%M"), "day or the month first. Give --date-order"),
    "day or year": (csv(NAIVE[48:], date_format="%y-%m-%d %H:%M"), "day or the year first"),
    "both orders": (joined(HEADER, "13/03/2021 00:00,1,2,3", "03/14/2021 00:00,1,2,3"), "Write them all one way"),
    "two candidates": (csv(NAIVE.assign(Temperature=1)), "could each be temp_air_c. Choose with --column"),
    "one name twice": (csv(NAIVE.assign(x=1), [*NAIVE, "ghi_w_m2"]), "could each be ghi_w_m2"),
    "two sheets": (xlsx({"a": ROWS, "b": ROWS}), "--sheet"),
    "thousands or decimals": ("time;ghi\n2021-01-01 10:00;1,020\n2021-01-01 11:00;980\n", "--decimal"),
    "unquoted decimal commas": (TEXT.replace(".", ","), "7 cells where the header has 4"),
    "an unknown unit": (csv(header=["time", "GHI (Wh/m2)", "temp", "wind"]), "says 'Wh/m2'.*--unit ghi_w_m2"),
    "fahrenheit unsaid": (
        csv(NAIVE.assign(temp_air_c=NAIVE["temp_air_c"] * 1.8 + 25), ["time", "ghi", "temp", "wind"]),
        "--unit temp_air_c=F",
    ),
    "kelvin unsaid": (csv(NAIVE.assign(temp_air_c=290)), "72 of 72 rows are bad.*line 2: temp_air_c cannot be 290"),
    "local time": (TEXT.replace("time", "Time (local)"), "--timezone"),
    "some offsets": (TEXT.replace("05:00:00", "05:00:00+01:00"), "some times state their offset"),
    "two sites unnamed": (TEXT + csv(NAIVE.assign(temp_air_c=1), False), "--column site_id=HEADER"),
    "two sites": (csv(pd.concat([NAIVE.assign(site="a"), NAIVE.assign(site="b")])), "2 sites.*--where"),
    "no time": (csv(NAIVE.iloc[:, 1:]), "--column time=HEADER"),
    "no quantity": (csv(header=["time", "a", "b", "c"]), "'time', 'a', 'b', 'c'. Give --column"),
    "no values": (joined(HEADER, "2021-01-01 00:00,,-9999,NA"), "every value"),
    "no header": (csv(header=False), "no header row"),
    "no rows": (HEADER, "no rows"),
    "empty": ("", "empty"),
    "cut gzip": (gzip.compress(TEXT.encode())[:-30], "cut short"),
    "cut parquet": (CLEAN.to_parquet()[:-30], "cut short"),
    "cut xlsx": (xlsx({"a": ROWS})[:-300], "not a workbook"),
    "binary": (bytes(range(256)) * 20, "not text"),
    "a web page": ("<!doctype html><p>404", "HTML"),
    "other json": ('{"a": 1}', "PVGIS"),
    "a long line": (TEXT + "x" * 3_000_000, "limit of 1 MiB"),
    "many columns": ("a," * 6000, "limit of 5,000 columns"),
}


@pytest.mark.parametrize("way", REFUSED)
def test_names_the_file_and_the_cause(save, way):
    with pytest.raises(gridlife.InputError, match=f"w.csv.*{REFUSED[way][1]}"):
        gridlife.read_weather(save(REFUSED[way][0]))


def test_a_gzip_bomb_is_refused(save, monkeypatch):
    monkeypatch.setattr(byte_streams, "MAX_EMPTY_LINES", 10**9)
    monkeypatch.setattr(byte_streams, "UNPACK_ALLOWANCE_BYTES", 0)
    with pytest.raises(gridlife.InputError, match="unpacks to over 200 times"):
        gridlife.read_weather(save(gzip.compress(TEXT.encode() + b"\n" * 20_000_000)))


def test_flags_settle_what_is_ambiguous(save):
    text = csv(
        pd.concat([ONE_DAY.assign(st="001"), ONE_DAY.assign(st="1", temp_air_c=0)]),
        ["wann", "sonne", "luft", "w", "st"],
        date_format="%d/%m/%Y %H:%M",
    )
    columns = {"time": "Wann", "ghi": "sonne", "temp_air_c": "luft", "wind_speed": "w"}
    found = gridlife.read_weather(
        save(text), columns=columns, where={"st": "001"}, date_order="dmy", units={"wind_speed_m_s": "km/h"}
    )
    pd.testing.assert_frame_equal(found, CLEAN[:24].assign(wind_speed_m_s=CLEAN["wind_speed_m_s"] / 3.6))
    assert (found.attrs["rows_read"], found.attrs["rows_filtered"]) == (48, 24)
    assert found.attrs["notes"][-1].code == "zone_assumed"


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"columns": {"ghi_w_m2": "ghi_wm"}}, "'ghi_wm', which is not a header. Did you mean 'ghi_w_m2'"),
        ({"columns": {"gih": "ghi_w_m2"}}, "no column 'gih'"),
        ({"where": {"temp_air_c": "never"}}, "keeps none"),
        ({"timezone": "Europe/Berln"}, "Did you mean 'Europe/Berlin'"),
        ({"units": {"temp_air_c": "R"}}, "not one of °C, °F, K"),
        ({"latitude": 50}, "together"),
        ({"encoding": "nope"}, "no such encoding"),
    ],
)
def test_bad_flags(save, keywords, cause):
    with pytest.raises(gridlife.InputError, match=cause):
        gridlife.read_weather(save(TEXT), **keywords)


@pytest.mark.parametrize("block_bytes", [200, 10**6])
def test_the_date_order_is_decided_by_the_whole_file(save, monkeypatch, block_bytes):
    monkeypatch.setattr(byte_streams, "BLOCK_BYTES", block_bytes)
    noons = synthetic.weather(13, "1D", start="2021-03-01 12:00")
    for spelling in ("%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"):
        pd.testing.assert_frame_equal(gridlife.read_weather(save(csv(noons, date_format=spelling))), noons)
        with pytest.raises(gridlife.InputError, match="--date-order"):
            gridlife.read_weather(save(csv(noons[:12], date_format=spelling)))
    with pytest.raises(gridlife.InputError, match="'03/13/2021' cannot have the day first, as --date-order says"):
        gridlife.read_weather(save(csv(noons, date_format="%m/%d/%Y %H:%M")), date_order="dmy")


@pytest.mark.parametrize("step", ["10min", "1h"])
@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(
    ("zone", "start"),
    [("Europe/Berlin", "2021-10-30"), ("America/Chicago", "2021-11-06"), ("Australia/Sydney", "2021-04-02")],
)
def test_the_hour_that_clocks_repeat(save, monkeypatch, zone, start, step, direction):
    monkeypatch.setattr(byte_streams, "BLOCK_BYTES", 230)
    clean = synthetic.weather(3, step, start=start)
    path = save(csv(clean.assign(time=clean["time"].dt.tz_convert(zone).dt.tz_localize(None))[::direction]))
    pd.testing.assert_frame_equal(gridlife.read_weather(path, timezone=zone), clean)
    with pytest.raises(gridlife.InputError, match=r"comes twice, as when clocks go back.*--timezone"):
        gridlife.read_weather(path)


def test_a_files_own_zone_is_not_overruled(save):
    found = gridlife.read_weather(save(TEXT.replace("time", "Time(utc)")), timezone="UTC-8")
    pd.testing.assert_frame_equal(found, CLEAN)
    assert found.attrs["notes"][0].code == "timezone_not_applied"


@pytest.mark.parametrize("block_bytes", [150, 10**6])
def test_bad_rows_are_rejected_with_their_line_and_text(save, monkeypatch, block_bytes):
    monkeypatch.setattr(byte_streams, "BLOCK_BYTES", block_bytes)
    bad = {
        "2021-02-30 00:00,1,2,3": "is not a date and time",
        ",1,2,3": "the time is empty",
        "2021-03-28 02:30,1,2,3": "does not exist in Europe/Berlin",
        "2021-04-01 00:00,1,warm,3": "temp_air_c 'warm' is not a number",
        "2021-04-01 01:00,inf,2,3": "is not a number",
        "2021-04-01 02:00,1,2,-3": "wind_speed_m_s cannot be -3",
        "2021-04-01 03:00,1,2": "3 cells where the header has 4",
        "2021-04-01 04:00,1,2,3,4": "5 cells where the header has 4",
        '2021-04-01 05:00,"1,2,3': "is not a number",
        "2021-03-11 00:00,1,2,3": "line 3 has the same time and other values",
        "Total,1,2,3": "is not a date and time",
    }
    lines = ["Title", HEADER, *LINES[:20], "", *bad, LINES[0], *LINES[20:]]
    path = save("\r\n".join(lines))
    reading = read_whole(path, WeatherOptions(timezone="Europe/Berlin"))
    assert [(reject.line, reject.text) for reject in reading.rejects] == [(lines.index(text) + 1, text) for text in bad]
    assert all(bad[reject.text] in reject.reason for reject in reading.rejects)
    assert str(reading.counts) == "84 rows read = 72 stored + 1 merged as duplicates + 0 filtered out + 11 rejected"
    with pytest.warns(UserWarning, match="11 rejected"):
        assert len(gridlife.read_weather(path, timezone="Europe/Berlin")) == 72


def test_missing_codes_are_missing_only_where_they_cannot_be_values(save):
    cells = ["999,99.9,999", "9999,-9900,-7999", "-999,-9999.9,N/A", "-2.5,-9,0"]
    found = gridlife.read_weather(save(joined(HEADER, *(f"2021-01-01 0{k}:00,{row}" for k, row in enumerate(cells)))))
    np.testing.assert_array_equal(found.iloc[:, 1:], [[999, np.nan, np.nan], *[[np.nan] * 3] * 2, [-2.5, -9, 0]])


def test_era5_in_its_own_units(save):
    found = gridlife.read_weather(
        save("valid_time,u100,v100,t2m,ssrd,latitude,longitude\n2024-01-01 12:00,-3,4,280.15,720000,56.75,358\n")
    )
    assert found.iloc[0, 1:].tolist() == pytest.approx([200, 7, 5])
    assert [found.attrs[key] for key in ("latitude", "longitude", "wind_height_m")] == [56.75, -2, 100]


def test_a_unit_of_power_that_is_not_stated_is_named_in_a_note(save):
    assert gridlife.read_weather(save("time,AC Power (W)\n2024-01-01 12:00,1500\n"))["power_kw"].tolist() == [1.5]
    bare = gridlife.read_weather(save("time,temp,power\n2024-01-01 12:00,3,1500\n"))
    assert (bare["power_kw"][0], " W," in noted(bare.attrs["notes"], "power_unit_assumed")) == (1.5, True)


@given(st.floats(-1e9, 1e9), st.sampled_from(["", ",", " ", "'"]))
def test_numbers_in_any_grouping(value, group):
    text = f"{value:,.2f}".replace(",", group)
    assert (
        parse_number(text, "point")
        == parse_number(text.translate(str.maketrans(",.", ".,")), "comma")
        == round(value, 2)
    )


@given(
    st.lists(
        st.tuples(
            st.integers(0, len(TEXT) - 1),
            st.binary(max_size=3) | st.sampled_from([b'"', b"\n", b"\r", b",", b";", b"9"]),
        ),
        max_size=6,
    )
)
def test_any_damage_gives_a_result_that_adds_up_or_a_clear_error(tmp_path_factory, edits):
    content = bytearray(TEXT.encode())
    for at, replacement in edits:
        content[at : at + 1] = replacement
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(content)
    try:
        reading = read_whole(path, WeatherOptions())
    except gridlife.InputError as error:
        assert "damaged.csv" in str(error)  # noqa: PT017
    else:
        assert (reading.counts.stored, reading.counts.rejected) == (len(reading.rows[""]), len(reading.rejects))
