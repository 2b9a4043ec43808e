"""Telemetry as loggers and portals export it. Lives are those of the fatigue model of release 0.1."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

import gridlife
import synthetic
from gridlife.core.notes import codes_of
from gridlife.readers.options import WeatherOptions
from gridlife.readers.weather.frame import read_whole
from gridlife.readers.weather.layout import site_and_converter
from lakes import save

CASES = Path(__file__).parents[1] / "fixtures" / "synthetic-telemetry"
PV, WIND = "pv-inverter-6kw", "dfig-2mw"


def case(number, **options):
    return gridlife.read_weather(next(CASES.glob(f"{number}_*")), **options)


def life(weather, design=PV, **options):
    return gridlife.assess_converter(weather, design, fatigue_model="parts", as_recorded=True, **options)


def by_converter(path, **options):
    reading = read_whole(path, WeatherOptions(**options))
    return {site_and_converter(series)[1]: reading.frame(series) for series in reading.rows}


@pytest.mark.parametrize(
    ("number", "design", "expected"),
    [("02_reference", PV, 41.8), ("03", WIND, 70), ("04", WIND, 31.5), ("05", PV, 265), ("09", PV, 41.8)],
)
def test_the_cases_lives(number, design, expected):
    assert life(case(number), design).b10_years == pytest.approx(expected, rel=0.01)


def test_inverters_that_are_polled_in_turn_are_a_series_each():
    assert sorted(by_converter(CASES / "01_staggered_inverters.csv")) == ["INV-A", "INV-B", "INV-C"]
    assert life(case("01", where={"converter_id": "INV-A"})).b10_years == pytest.approx(41.7, rel=0.01)
    with pytest.raises(gridlife.InputError, match="INV-A"):
        case("01")


@pytest.mark.parametrize("name", ["02_inverter", "02b"])
def test_a_converters_own_temperature_is_not_the_air(name):
    weather, raw = case(name), pd.read_csv(next(CASES.glob(f"{name}_*")))
    assert weather["temp_air_c"].isna().all()
    assert weather["temp_converter_c"].tolist() == raw.iloc[:, 2].tolist()


@pytest.mark.parametrize(
    ("number", "column", "first_time", "largest"),
    [
        ("06", "poa_w_m2", "2023-06-13 00:00", None),
        ("07", "power_kw", "2023-06-13 00:00", 0.0059),
        ("10", "power_kw", "2021-03-13 00:00", None),
        ("11", "wind_speed_m_s", "2023-03-14 06:00", 6.5),
        ("12", "ghi_w_m2", "2023-06-13 07:00", None),
        ("12b", "ghi_w_m2", "2023-06-12 20:00", None),
        ("04", "temp_converter_c", "2023-06-12 23:00", None),
        ("13_tmy3_layout", "ghi_w_m2", None, None),
        ("17", "power_kw", "2023-06-13 00:00", 4.1),
        ("18", "power_kw", "2023-06-13 07:00", 4.1),
        ("18b", "power_kw", "2023-06-13 00:00", 4.1),
        ("19", "ghi_w_m2", "2023-06-13 12:00", None),
        ("20", "ghi_w_m2", "2023-06-13 12:00", 820),
        ("21", "power_kw", "2023-06-13 10:00", 4.3),
        ("22", "temp_air_c", "2023-06-13 18:30", 28),
        ("24", "wind_speed_m_s", "2019-01-01 05:00", 9.1),
        ("25", "ghi_w_m2", "2023-06-13 07:00", None),
        ("26", "power_kw", "2023-06-13 04:00", 1850.25),
    ],
)
def test_the_cases_read_with_no_flag(number, column, first_time, largest):
    weather = case(number)
    assert weather[column].max() > 0
    assert largest is None or weather[column].max() == pytest.approx(largest)
    assert first_time is None or weather["time"][0] == pd.Timestamp(first_time, tz="UTC")
    assert weather.attrs["rows_rejected"] == 0


def test_what_stands_above_the_header_is_honoured():
    assert [case(n).attrs[key] for n in ("12", "12b") for key in ("latitude", "longitude")] == [
        40.1,
        -104.5,
        24.5,
        54.5,
    ]
    assert case("12b")["ghi_w_m2"].min() == 0


def test_real_years_in_the_layout_of_a_typical_one_stay():
    for year in (2021, 2022):
        assert set(gridlife.read_weather(CASES / f"13_tmy3_layout_{year}.csv")["time"].dt.year) == {year}


def test_a_calm_anemometer_costs_no_row():
    weather = case("08")
    assert (len(weather), weather["wind_speed_m_s"].min()) == (len(pd.read_csv(next(CASES.glob("08_*")))), 0)


def test_plane_of_array_irradiance_is_not_tilted_again():
    weather, place = case("06"), {"latitude": 45, "longitude": 0}
    flat = life(weather.drop(columns="ghi_w_m2").rename(columns={"poa_w_m2": "ghi_w_m2"}))
    assert life(weather, overrides={"tilt_deg": 40}, **place).b10_years == pytest.approx(flat.b10_years)


def test_frozen_power_and_codes_are_left_out():
    assert "frozen" in life(case("14")).warnings["suspect_values"]
    coded = case("15")
    assert coded["power_kw"].max() < 7
    assert "no_data_codes" in codes_of(coded.attrs["notes"])


def test_a_nameplate_scales_the_design_and_a_bare_rating_warns():
    weather = case("16")
    scaled = life(weather.assign(power_kw=weather["power_kw"] / 1.8), WIND).b10_years
    assert life(weather, WIND, overrides={"size_kw": 3600}).b10_years == pytest.approx(scaled)
    assert scaled == pytest.approx(6.5, rel=0.01)
    assert "size_kw" in life(weather, WIND, overrides={"rated_power_kw": 3600}).warnings["unlikely_load"]


def test_three_days_of_power_do_not_displace_a_year_of_weather():
    assessed = life(case("23"))
    assert assessed.b10_years == pytest.approx(160, rel=0.05)
    assert "combined_records" in assessed.warnings


def test_a_counter_that_is_too_coarse_for_its_step_is_refused(tmp_path):
    weather = synthetic.weather(5, "5min")
    counter_kwh = (81_000 + (weather["ghi_w_m2"] / 200 / 12).cumsum()).round(1)
    export = weather[["time", "temp_air_c"]].assign(**{"Total Energy (kWh)": counter_kwh})
    export.to_csv(tmp_path / "export.csv", index=False)
    with pytest.raises(gridlife.InputError, match="false thermal cycles"):
        gridlife.read_weather(tmp_path / "export.csv")


@pytest.mark.parametrize("form", ["interval", "counter", "daily counter"])
def test_energy_gives_the_power_that_made_it(tmp_path, form):
    weather = synthetic.weather(5, "15min")
    power_kw = (weather["ghi_w_m2"] / 200).round(2)
    energy_kwh = power_kw / 4
    written = {
        "interval": energy_kwh,
        "counter": 81_000 + energy_kwh.cumsum(),
        "daily counter": energy_kwh.groupby(weather["time"].dt.date).cumsum(),
    }
    file = save(tmp_path / "a.csv", pd.DataFrame({"Time": weather["time"], "Yield (kWh)": written[form].round(4)}))
    np.testing.assert_allclose(gridlife.read_weather(file)["power_kw"][1:], power_kw[1:], atol=1e-6)


def test_a_column_for_each_converter_gives_what_a_long_table_does(tmp_path):
    weather = synthetic.weather(3)[["time", "temp_air_c", "ghi_w_m2"]]
    sun = weather.pop("ghi_w_m2")
    own = {
        f"INV{k}": {"AC Power (kW)": (k * sun / 500).round(2), "Heat Sink Temp (C)": (20 + k + sun / 40).round(1)}
        for k in (1, 2, 11)
    }
    wide = weather.assign(**{f"{name} {header}": values for name in own for header, values in own[name].items()})
    long = pd.concat(weather.assign(Inverter=name, **columns) for name, columns in own.items())
    from_wide, from_long = by_converter(save(tmp_path / "w.csv", wide)), by_converter(save(tmp_path / "l.csv", long))
    for name in own:
        pd.testing.assert_frame_equal(from_wide[name], from_long[name])
        assert from_wide[name]["power_kw"].tolist() == own[name]["AC Power (kW)"].tolist()


def test_ids_that_take_turns_under_an_unknown_header_are_asked_about(tmp_path):
    rows = pd.read_csv(CASES / "01_staggered_inverters.csv").rename(columns={"Inverter": "Tag"})
    with pytest.raises(gridlife.InputError, match="--column 'converter_id=Tag'"):
        gridlife.read_weather(save(tmp_path / "a.csv", rows))


def test_a_bsrn_archive_reads_as_pvlib_reads_it(tmp_path):
    lines = [
        "*U0001",
        " 99  6 2023  1",
        "         2",
        "*U0004",
        " -1 -1 -1",
        " 15  2",
        "Synthetic",
        *["XXX".ljust(21) + "XXX"] * 2,
    ]
    lines += [" 134.018 324.280   37 12345", " -1 -1 -1", "   0  1  -1 -1", "*U0100"]
    for minute in range(600, 900):
        ghi, air = (-999, -99.9) if minute == 610 else (minute, minute / 50)
        lines.append(f"{13:3}{minute:5}{ghi:7}{1.0:6}{500:5}{900:5}{300:7}{1.0:6}{200:5}{400:5}")
        lines.append(f"{'':8}{100:7}{1.0:6}{90:5}{110:5}{330:7}{1.0:6}{320:5}{340:5}{air:9.1f}{55.0:6}{1000:5}")
    (file := tmp_path / "syn0623.dat.gz").write_bytes(gzip.compress("\n".join([*lines, ""]).encode()))
    weather, (expected, about) = gridlife.read_weather(file), pvlib.iotools.read_bsrn(file)
    expected = expected.dropna(subset="ghi")
    weather = weather.dropna(subset="ghi_w_m2")
    assert weather["time"].tolist() == expected.index.tolist()
    np.testing.assert_array_equal(weather[["ghi_w_m2", "temp_air_c"]], expected[["ghi", "temp_air"]])
    assert [weather.attrs[key] for key in ("latitude", "longitude")] == pytest.approx(
        [about["latitude"], about["longitude"]]
    )


def assert_equal_at(frame, time, **expected):
    plain = pd.DataFrame(expected).set_axis(pd.to_datetime(time, utc=True)).dropna(how="all")
    plain = plain[~plain.index.duplicated()]
    found = frame.set_index("time").reindex(plain.index)[list(expected)]
    np.testing.assert_allclose(found, plain.astype(float), rtol=1e-6, atol=1e-9)


@pytest.mark.long
def test_madrid(real_telemetry):
    raw = pd.read_csv(file := real_telemetry / "madrid_five_inverters.csv.gz")
    frames = by_converter(file)
    for k in "12569":
        own = {"power_kw": raw[f"P_AC_{k}"] / 1000, "temp_converter_c": raw[f"T_WR_{k}"], "temp_air_c": raw["T_U0"]}
        assert_equal_at(frames[k], raw["timestamp"], **own)
        assert 1 < life(frames[k], overrides={"size_kw": 1.1}).b10_years < 1e6


def test_aarhus(real_telemetry):
    frames = by_converter(file := real_telemetry / "aarhus_two_inverters.csv.gz")
    for k, raw in pd.read_csv(file).groupby("inverter"):
        own = {"power_kw": raw["ac_kw"], "temp_converter_c": raw["internal_c"], "temp_air_c": raw["ambient_c"]}
        assert_equal_at(frames[str(k)], raw["time_utc"], **own)
        assert 1 < life(frames[str(k)], "pv-string-50kw", overrides={"size_kw": 42}).b10_years < 1e6


def test_pvdaq(real_telemetry):
    raw, weather = pd.read_csv(file := real_telemetry / "pvdaq_rsf2.csv"), gridlife.read_weather(file)
    own = {"power_kw": raw["inv2_ac_power_w__1047"] / 1000, "temp_converter_c": raw["inv2_temp__1050"]}
    assert_equal_at(
        weather, raw.iloc[:, 0], temp_air_c=raw["ambient_temp__1053"], poa_w_m2=raw["poa_irradiance__1055"], **own
    )
    assert life(weather, "pv-string-50kw", overrides={"size_kw": 100}).b10_years > 1


def test_sma(real_telemetry):
    file = real_telemetry / "sma_sunny_tripower.csv.gz"
    raw = pd.read_csv(file, skiprows=[0, 1, 2, 3, 4, 5, 7, 8], encoding="utf-8-sig")
    time = pd.to_datetime(raw.iloc[:, 0], format="%d.%m.%Y %H:%M:%S")
    assert_equal_at(gridlife.read_weather(file), time, power_kw=raw["GridMs.TotW (Avg)"] / 1000)


def test_danfoss(real_telemetry):
    frames = by_converter(file := real_telemetry / "danfoss_weblogger.txt.gz")
    rows = pd.read_csv(file, sep="\t", encoding="latin-1", usecols=range(6), header=None, skiprows=1)
    assert len(frames) == 13
    for k, raw in rows.groupby(1):
        frame = frames.get(str(k), frames.get(raw[2].iloc[0]))
        assert_equal_at(frame, raw[0], power_kw=raw[3] / 1000, temp_converter_c=raw[5], temp_air_c=np.nan)


def test_nine_turbines(real_telemetry):
    frames = by_converter(file := real_telemetry / "windup_nine_turbines.parquet")
    assert len(frames) == 9
    for name, raw in pd.read_parquet(file).groupby("TurbineName", observed=True):
        own = {"power_kw": raw["ActivePowerMean"], "wind_speed_m_s": raw["WindSpeedMean"]}
        assert_equal_at(frames[name], raw.index, temp_air_c=raw["AmbientTemp"], **own)
        if raw["ActivePowerMean"].count():
            assert life(frames[name], WIND, overrides={"size_kw": 1900}).b10_years > 1
