"""Text comes back as it was saved, or the file is refused."""

import json

import pytest

import gridlife
from gridlife.core.errors import InputError
from gridlife.readers import byte_streams

HEADER = "component_id,start_time,end_time,cause\n"
#: charset-normalizer's own ranking misreads or refuses several of these.
CAUSES = ["€5", "ÅÄÖ", "°C", "Müller", "“x” – ½", "plain"]
ENCODINGS = ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


def rows(causes, first=0):
    return "".join(f"F{k:04},2020-01-01 00:00Z,2020-01-01 01:00Z,{cause}\n" for k, cause in enumerate(causes, first))


def causes_in(content, tmp_path, **options):
    file = tmp_path / "log"
    file.write_bytes(content)
    return gridlife.read_outages(file, **options)["cause"].tolist()


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_short_file_comes_back_as_it_was_saved(tmp_path, encoding):
    for cause in CAUSES:
        text = HEADER + rows([cause])
        (tmp_path / "log").write_bytes(text.encode(encoding))
        assert byte_streams.whole_text(tmp_path / "log") == text


@pytest.mark.parametrize("text", ["東京", "a," * 3000, "A,x €5\n" * 500])
def test_text_that_fits_several_encodings_is_utf_8(tmp_path, text):
    (tmp_path / "log").write_bytes(text.encode())
    assert byte_streams.whole_text(tmp_path / "log") == text


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16-le"])
def test_the_first_accent_may_come_long_after_the_start(tmp_path, monkeypatch, encoding):
    monkeypatch.setattr(byte_streams, "BLOCK_BYTES", 5000)
    causes = ["Tree"] * 300 + CAUSES
    assert causes_in((HEADER + rows(causes)).encode(encoding), tmp_path) == causes


@pytest.mark.parametrize(("first", "second"), [("utf-8", "cp1252"), ("cp1252", "utf-8")])
def test_a_file_of_two_encodings_is_refused(tmp_path, first, second):
    content = (HEADER + rows(["Müller"])).encode(first) + rows(["Århus"], first=1).encode(second)
    with pytest.raises(InputError, match="some lines are UTF-8 and others are not"):
        causes_in(content, tmp_path)


def test_another_code_page_needs_its_name(tmp_path):
    content = (HEADER + rows(["Sieť"])).encode("cp1250")
    with pytest.raises(InputError, match="not valid UTF-8 or Windows-1252 text"):
        causes_in(content, tmp_path)
    assert causes_in(content, tmp_path, encoding="cp1250") == ["Sieť"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_byte_order_mark_beats_the_named_encoding(tmp_path, encoding):
    assert causes_in((HEADER + rows(["Århus"])).encode(encoding), tmp_path, encoding="cp1250") == ["Århus"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
def test_json_is_decoded_in_the_same_way(tmp_path, encoding):
    record = {"component_id": "F1", "start_time": "2020-01-01 00:00Z", "end_time": "2020-01-01 01:00Z", "cause": "€5"}
    assert causes_in(json.dumps([record], ensure_ascii=False).encode(encoding), tmp_path) == ["€5"]
