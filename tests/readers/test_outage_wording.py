"""Logs whose headers, words and cells could mislead."""

import pandas as pd
import pytest

import gridlife
from fleets import CASES
from noting import noted


@pytest.fixture
def save(tmp_path):
    def write(text, name="log.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def case(name, **options):
    return gridlife.read_outages(next(CASES.glob(f"{name}.*")), **options)


def minutes(log):
    return ((log["end_time"] - log["start_time"]).dt.total_seconds() / 60).tolist()


@pytest.mark.parametrize(
    ("name", "first_min"), [("alarm_on_off", 20), ("alarm_on_off_clock", 20), ("end_date_without_clock", 480)]
)
def test_the_start_and_the_end(name, first_min):
    assert minutes(case(name))[0] == first_min


@pytest.mark.parametrize(
    ("name", "planned"), [("planned_in_status", 3), ("planned_in_cause", 2), ("corrective_is_planned", 1)]
)
def test_planned_work(name, planned):
    assert case(name)["planned"].sum() == planned


def test_one_column_gives_both_the_cause_and_the_planned_work():
    log = case("planned_in_cause", columns={"planned": "cause"})
    assert (log["planned"].sum(), log["cause"].notna().all()) == (2, True)


def test_an_event_number_that_starts_again_each_year():
    assert minutes(case("event_number_restarts")) == [60, 30, 60]


def test_unknown_cells_are_missing():
    log = case("unknown_cells")
    assert (len(log), log.attrs["rows_rejected"]) == (5, 0)
    assert log[["end_time", "customers_affected"]].isna().any().all()


def test_customer_minutes():
    log = case("customer_minutes_only")
    assert (log["customer_minutes"].tolist(), log["planned"].tolist()) == ([4500, 60_000], [True, False])


def test_json_records():
    log = case("records")
    assert log[["component_id", "customers_affected", "cause"]].iloc[0].tolist() == ["F1", 12, "Weather, other"]


def test_ids_that_differ_by_a_point_are_noted():
    assert "412.0" in noted(case("ids_with_point").attrs["notes"], "similar_ids")


@pytest.mark.parametrize(
    ("options", "component"),
    [({}, "Hill 3"), ({"component": "T9"}, "T9"), ({"component_from": "file"}, "status_no_id_column")],
)
def test_a_log_of_one_component(options, component):
    assert set(case("status_no_id_column", **options)["component_id"]) == {component}


def test_out_and_in():
    log = case("out_in_datetime")
    assert (log["planned"].tolist()[:2], minutes(log)[1]) == ([True, False], 90)


def test_messages_give_whole_and_true_headers():
    with pytest.raises(gridlife.InputError, match=r"powerSystemResources\.mRID.*powerSystemResources\.name"):
        case("long_headers")
    log = case("pipes_in_cells", columns={"component_id": "name", "start_time": "when"})
    assert log["component_id"].tolist()[:2] == ["Line 3", "Line 4"]


@pytest.mark.parametrize(
    ("header", "planned", "forced"),
    [
        ("Départ;Date de début;Date de fin;Clients coupés;Type d'indisponibilité", "Planifiée", "Fortuite"),
        ("Abgang;Beginn;Ende;Betroffene Kunden;Art", "geplant", "ungeplant"),
        ("Alimentador;Fecha de inicio;Fecha de fin;Clientes afectados;Tipo", "Programada", "No programada"),
    ],
    ids=["French", "German", "Spanish"],
)
def test_other_languages(save, header, planned, forced):
    rows = f"A;14/03/2021 10:00;14/03/2021 11:00;5;{planned}\nB;15/03/2021 10:00;15/03/2021 10:30;7;{forced}\n"
    log = gridlife.read_outages(save(f"{header}\n{rows}"))
    assert (log["customer_minutes"].tolist(), log["planned"].tolist()) == ([300, 210], [True, False])


def test_a_start_and_an_end_in_one_cell(save):
    log = gridlife.read_outages(save("unit,period\nA,14.01.2021 10:00 - 14.01.2021 12:30 (CET)\n"))
    assert (log["start_time"][0], minutes(log)) == (pd.Timestamp("2021-01-14 09:00Z"), [150])


def test_one_message_gives_every_flag(save):
    path = save("thing,start,duration,outage type\nA,01/02/2021 10:00,3,K1\nB,03/04/2021 10:00,5,K2\n")
    with pytest.raises(gridlife.InputError) as refusal:
        gridlife.read_outages(path)
    for flag in ("--column component_id=", "--unit duration=", "--date-order", "--planned"):
        assert flag in str(refusal.value)
    flags = {"columns": {"component_id": "thing"}, "units": {"duration": "h"}, "date_order": "dmy", "planned": ["K1"]}
    assert minutes(gridlife.read_outages(path, **flags)) == [180, 300]


@pytest.mark.parametrize(
    "text",
    [
        "event_id,status\nE1,Cancelled\nE2,Void\n",
        "Withdrawn outages\n\nOutage number;Is deleted\n17;yes\n18;yes\n",
        "event_id,feeder,status\nE1,F1,Cancelled\nE2,,Cancelled\n",
        "event_id,start,status\nE1,2024-01-13 10:00,Cancelled\nE2,,Cancelled\n",
        "event_id,status,cancelled at\nE1,Cancelled,2024-01-13 10:00\nE2,Cancelled,2024-01-14 10:00\n",
    ],
)
def test_a_list_of_cancellations_needs_no_start_and_no_component_even_under_a_whole_logs_flags(save, text):
    for flags in ({}, {"columns": {"component_id": "Bay", "end_time": "Back"}, "planned": ["K1"]}):
        log = gridlife.read_outages(save(text), **flags)
        assert (len(log), log.attrs["rows_read"], log.attrs["rows_filtered"]) == (0, 2, 2)


def test_a_log_with_a_cancelled_row_is_no_list_of_cancellations(save):
    with pytest.raises(gridlife.InputError, match="--column start_time="):
        gridlife.read_outages(save("event_id,status,hit\nE1,Cancelled,\nE2,Closed,2024-01-14 10:00\n"))


def test_a_row_that_cancels_nothing_is_rejected_from_a_list_of_ids_and_statuses(save):
    with pytest.warns(UserWarning, match="cancels no event"):
        log = gridlife.read_outages(save("event_id,status\nE1,Cancelled\nE2,Closed\nE3,Cancelled\n"))
    assert (log.attrs["rows_filtered"], log.attrs["rows_rejected"]) == (2, 1)


def test_the_french_file_needs_no_flag(real_outages):
    log = gridlife.read_outages(real_outages / "entsoe_france" / "outages_sample.parquet")
    assert (len(log), log["planned"].sum(), log["component_id"].nunique()) == (13_083, 10_083, 130)


def test_kinds_of_equipment_are_not_taken_for_ids(real_outages):
    with pytest.raises(gridlife.InputError, match="'Asset' holds kinds of equipment"):
        gridlife.read_outages(next(real_outages.glob("pvops*/*")))
