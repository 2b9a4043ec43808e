import gzip
import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridlife.adequacy.settings import GridSettings
from gridlife.core.errors import InputError
from gridlife.core.notes import codes_of
from gridlife.readers.grids.case_file import read_case
from gridlife.readers.grids.opening import read_grid
from noting import noted

FILES = {
    "case.m": """function mpc = synthetic
%{
mpc.bus = [ 9 9 9 ];
%}
mpc.bus = [ % id type load
    10  3   0;
    20  1   6e1; 30, 1, ...
        40
    40  1   -5;
    50  4   99];
mpc.gen = [
    10 0 0 0 0 1 100 1 80 0;
    20 0 0 0 0 1 100 0 50 0;
    30 0 0 0 0 1 100 1 45.5 0;
];
mpc.branch = [
    10 20 0 0.1 0 0 0 0 0 0 1;
    20 30 0 0.2 0 70 0 0 0 0 1;
    30 40 0 0.2 0 70 0 0 0 5 1;
    10 30 0 0 0 70 0 0 0 0 0;
];
mpc.dcline = [10 30 1 0 0 0 0 1 1 -20 20];
mpc.bus_name = {'a ] b'};
""",
    "gen_reliability.csv": "gen_row,bus,mttf_h,mttr_h,forced_outage_rate\n3,30,,,0.125\n1,10,950,50,\n",
    "branch_reliability.csv": "branch_row,from_bus,outages_per_year,repair_h\n1,10,0.5,10\n2,20,0,\n3,30,1.5,20.5\n",
    "load.csv": "hour,load_pu\n2,1.0\n1,0.5\n3,0.75\n",
}


def written(folder, name=None, old="", new=""):
    for each, text in FILES.items():
        assert each != name or old in text
        if each != name or new is not None:
            (folder / each).write_text(text.replace(old, new) if each == name else text)
    return str(folder)


def facts(grid):
    return [
        (*each[: each._fields.index("outages")], np.nan_to_num(each.outages[:2]).round(12).tolist())
        for each in grid.units + grid.branches
    ]


def test_a_case_is_read_as_matlab_would(tmp_path):
    grid = read_grid(written(tmp_path))
    assert grid.bus_ids == ("10", "20", "30", "40", "50")
    assert (grid.bus_loads_mw().tolist(), grid.load_mw.tolist()) == ([0, 60, 40, 0, 0], [50, 100, 75])
    assert [tuple(each) for each in facts(grid)] == [
        ("gen 1", 0, 80, [0.05, 50]),
        ("gen 3", 2, 45.5, [0.125, 0]),
        ("branch 1", 0, 1, 0.1, np.inf, [round(5 / 8765, 12), 10]),
        ("branch 2", 1, 2, 0.2, 70, [0, 0]),
        ("branch 3", 2, 3, 0.2, 70, [round(30.75 / 8790.75, 12), 20.5]),
        ("dcline 1", 0, 2, None, 20, [0, 0]),
    ]
    assert grid.series[0].output_mw.tolist() == [2.5, 5, 3.75]
    assert "99 MW" in noted(grid.notes, "load_isolated")
    assert "1 unit with 50 MW" in noted(grid.notes, "units_switched_off")
    assert {"phase_shifts_ignored", "negative_load"} <= set(codes_of(grid.notes))


@pytest.mark.parametrize("saved", ["semicolons", "xlsx", "utf-16", "gzip"])
def test_files_as_people_save_them_give_the_same_grid(tmp_path, saved):
    expected = read_grid(written(tmp_path))
    for path in list(tmp_path.iterdir()):
        content = path.read_text()
        if saved == "gzip":
            path.with_name(f"{path.name}.gz").write_bytes(gzip.compress(content.encode()))
            path.unlink()
        elif saved == "utf-16":
            path.write_bytes(content.replace("\n", "\r\n").encode("utf-16"))
        elif path.suffix == ".csv" and saved == "xlsx":
            pd.read_csv(path).to_excel(path.with_suffix(".xlsx"), index=False)
            path.unlink()
        elif path.suffix == ".csv":
            path.write_text(
                "A title\n\n"
                + content.replace(",", ";").replace(".", ",").upper()
                + content.split()[0].count(",") * ";"
                + "\n"
            )
    grid = read_grid(str(tmp_path))
    assert (facts(grid), grid.load_mw.tolist()) == (facts(expected), expected.load_mw.tolist())


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        (
            "case.m",
            "30 0 0 0 0 1",
            "31 0 0 0 0 1",
            r"line 14 \(gen row 3\): GEN_BUS '31' is not one of the grid's buses",
        ),
        ("case.m", "40  1   -5", "20  1   -5", r"line 9 \(bus row 4\): BUS_I '20' is on an earlier row"),
        ("case.m", "20 30 0 0.2", "20 20 0 0.2", "branch row 2.*is its F_BUS too"),
        ("case.m", "0.2 0 70 0 0 0 0", "0.2 0 -7 0 0 0 0", "branch row 2.*RATE_A '-7' is below 0"),
        ("case.m", "1 80 0", "1 80/k 0", "gen row 1.*PMAX '80/k' is not a number"),
        ("case.m", "1 80 0", "80 0", "gen row 1.*9 values where 10"),
        ("case.m", "99];", "99", "mpc.bus has no closing bracket"),
        ("case.m", "mpc.gen =", "mpc.gens =", "no mpc.gen"),
        ("case.m", "mpc.bus_name = {", "mpc.bus(:, 3) = {", "code changes PD of mpc.bus"),
        ("case.m", "", None, "neither a MATPOWER case"),
        ("gen_reliability.csv", "3,30,,,0.125\n", "", "no row has gen_row 3"),
        ("gen_reliability.csv", "0.125", "12.5", "line 2: forced_outage_rate '12.5' is above 1"),
        ("gen_reliability.csv", "0.125", "", "line 2: it needs forced_outage_rate"),
        ("gen_reliability.csv", "950,50,", "950,50,0.5", "line 3: forced_outage_rate '0.5' does not agree"),
        ("gen_reliability.csv", "3,30", "3,20", "line 2: bus '20' is not the GEN_BUS of that row"),
        ("gen_reliability.csv", "3,30", "4,30", "line 2: gen_row '4' is not one of the case's 3 rows"),
        ("gen_reliability.csv", "3,30", "1,10", "line 3: gen_row '1' is on an earlier row"),
        ("gen_reliability.csv", "", None, "no gen_reliability.csv. Add it, or give --assume"),
        ("branch_reliability.csv", "0.5,10", "-1,10", "line 2: outages_per_year '-1' is below 0"),
        ("branch_reliability.csv", "0.5,10", "0.5,", "line 2: repair_h is empty"),
        ("branch_reliability.csv", "repair_h", "hours", "no column 'repair_h'"),
        ("load.csv", "0.75", "750", "line 4: load_pu '750' is not per unit"),
        ("load.csv", "3,", "2,", "line 4: an earlier row has the same time"),
        ("load.csv", "1,0.5", "1,0.5,7,8", "line 3: 4 cells"),
        ("load.csv", "2,1.0\n1,0.5\n3,0.75\n", "", "0 rows"),
    ],
)
def test_a_fault_is_named_with_its_row(tmp_path, name, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read_grid(written(tmp_path, name, old, new))


@given(st.integers(0, len(FILES["case.m"])), st.integers(0, 12), st.text("0123456789 .,;[]%\n-e", max_size=4))
def test_a_damaged_case_is_read_or_refused_and_never_crashes(tmp_path_factory, at, cut, text):
    folder = tmp_path_factory.getbasetemp() / "damaged"
    folder.mkdir(exist_ok=True)
    written(folder, "case.m", FILES["case.m"], FILES["case.m"][:at] + text + FILES["case.m"][at + cut :])
    try:
        assert read_grid(str(folder)).load_shares.sum() == pytest.approx(1)
    except InputError as error:
        assert str(folder) in str(error)  # noqa: PT017


def test_the_built_in_rts79_is_the_published_one(real_grids):
    ours, theirs = read_grid("rts79"), read_grid(str(real_grids / "rts79"))
    assert (facts(ours), ours.bus_ids) == (facts(theirs), theirs.bus_ids)
    np.testing.assert_allclose(ours.load_mw, theirs.load_mw, rtol=1e-12)
    np.testing.assert_allclose(ours.load_shares, theirs.load_shares)


def test_rts_gmlc_agrees_with_its_own_matpower_case(real_grids):
    grid, case = read_grid(str(real_grids / "rts_gmlc")), read_case(real_grids / "rts_gmlc" / "RTS_GMLC.m")
    *lines, link = grid.branches
    theirs = zip(case["branch"].numbers("RATE_A"), case["branch"].numbers("BR_X"), strict=True)
    np.testing.assert_allclose(sorted((each.rating_mw, each.reactance_pu) for each in lines), sorted(theirs))
    assert (grid.bus_ids[link.from_bus], grid.bus_ids[link.to_bus], link.reactance_pu, link.rating_mw) == (
        "113",
        "316",
        None,
        100,
    )
    assert (grid.area_load_mw.shape, len(grid.units), len(grid.series)) == ((8784, 3), 73, 80)
    assert grid.storage[0][2:5] == (50, 150, 0.85)


def test_a_fault_in_rts_gmlc_is_named_with_its_row(real_grids, tmp_path):
    folder = shutil.copytree(real_grids / "rts_gmlc", tmp_path / "grid", copy_function=shutil.copyfile)
    for name, old, new, cause in [
        ("branch.csv", "A2,101,103", "A2,101,999", "branch.csv, line 3: To Bus '999'"),
        ("timeseries_pointers.csv", "WIND/DAY", "../../DAY", r"timeseries_pointers.csv, line \d+: .*not in the grid's"),
        ("timeseries_pointers.csv", "DAY_AHEAD,Area,3", "X,Area,3", "bus.csv, line 50: Area '3' has no DAY_AHEAD load"),
    ]:
        before = (path := folder / "SourceData" / name).read_text()
        path.write_text(before.replace(old, new))
        with pytest.raises(InputError, match=cause):
            read_grid(str(folder))
        path.write_text(before)


def test_large_cases_need_their_rates_assumed_and_say_so(real_grids):
    with pytest.raises(InputError, match="Name one of these files"):
        read_grid(str(real_grids / "large"))
    grid = read_grid(str(real_grids / "large" / "case_ACTIVSg2000.m.gz"), GridSettings(assume=True))
    assert (len(grid.bus_ids), len(grid.branches), round(grid.load_mw.max())) == (2000, 3206, 67109)
    assert codes_of(grid.notes).count("grid_file_assumed") == 3
