"""A note is a string that keeps its code wherever it goes."""

import copy
import json
import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import yaml

from gridlife.core.notes import Note, codes_of, note_cells, note_fields, notes_in
from gridlife.core.packing import packed, unpacked
from gridlife.forecast.model import Basis, Card, SiteModel
from gridlife.forecast.settings import MethodSettings
from gridlife_jobs.lake.tables import TABLES

TEXTS = ["There is no log.", "Left out 3 rows at Århus."]
CODES = ["no_log", "stray_dates"]
NOTES = list(map(Note, CODES, TEXTS))
WITH_NOTES = [table for table in TABLES.values() if "notes" in table.schema.names]


def test_a_note_is_its_text():
    assert (NOTES, set(NOTES), " ".join(NOTES), repr(NOTES)) == (TEXTS, set(TEXTS), " ".join(TEXTS), repr(TEXTS))
    assert pa.array(NOTES).to_pylist() == TEXTS
    assert json.loads(json.dumps(note_fields(NOTES))) == {"notes": TEXTS, "note_codes": CODES}
    assert yaml.safe_dump(NOTES) == yaml.dump(NOTES) == yaml.safe_dump(TEXTS)


def test_a_copy_keeps_the_code():
    frame = pd.DataFrame({"a": [1, 2]})
    frame.attrs["notes"] = NOTES
    pickled = [pickle.loads(pickle.dumps(NOTES, protocol)) for protocol in range(pickle.HIGHEST_PROTOCOL + 1)]
    for notes in (*pickled, list(map(copy.copy, NOTES)), copy.deepcopy(NOTES), frame[:1].copy().attrs["notes"]):
        assert (notes, codes_of(notes)) == (TEXTS, CODES)


@pytest.mark.parametrize("table", WITH_NOTES, ids=lambda table: table.name)
@pytest.mark.parametrize(
    ("cells", "texts", "codes"),
    [(note_cells(NOTES), TEXTS, CODES), ({"notes": json.dumps(TEXTS)}, TEXTS, ["", ""]), ({}, [], [])],
    ids=["with codes", "of an earlier release", "null"],
)
def test_a_table_gives_its_notes_back(table, cells, texts, codes):
    rows = table.of_records([cells])
    assert rows["notes"].to_pylist() == [json.dumps(texts) if texts else None]
    for row in (rows.to_pylist()[0], rows.to_pandas().iloc[0]):
        assert (notes_in(row), codes_of(notes_in(row))) == (texts, codes)


@pytest.mark.parametrize("notes", [NOTES, []])
def test_a_stored_forecast_keeps_its_codes_and_opens_without_them(notes):
    names = {"site_id": "s", "design": "d", "part": "p", "driver": "ghi_w_m2", "downscaled_with": None}
    years = {"train_from": 2020, "train_until": 2020, "train_years": 1, "past_damage": {2020: 0.1}}
    basis = Basis(**names, **years, step_s=60, midnight_utc_h=0, notes=notes)
    card = Card(method="last-year", settings=MethodSettings(), basis=basis, evidence=None)
    content = SiteModel(card, {"damage": np.ones(1)}).to_bytes()
    model = SiteModel.from_bytes(content)
    assert (model.card, list(model.fitted), codes_of(model.card.basis.notes)) == (card, ["damage"], codes_of(notes))

    arrays = unpacked(content)
    del arrays["note_codes"]
    earlier = SiteModel.from_bytes(packed(arrays))
    assert (earlier.card, codes_of(earlier.card.basis.notes)) == (card, [""] * len(notes))
