"""Gains as people type them, and text files as people save them."""

import io
import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cli.options import parse_offsets_db
from remixer import InputError, UsageError
from remixer.core.gain_text import format_gain, parse_gain_db, parse_loudness
from remixer.io.text import read_text, to_json

GAINS = {"+6dB": 6, "6": 6, "-3 dB": -3, "−3dB": -3, "4,5dB": 4.5, " .5 DB ": 0.5, "＋６": 6}


@pytest.mark.parametrize(("text", "gain_db"), [*GAINS.items(), ("Mute", -math.inf)])
def test_gains(text, gain_db):
    assert parse_gain_db(text) == gain_db


@pytest.mark.parametrize("text", ["", "loud", "nan", "inf", "6%", "2x", "1e3", "+61", "--6", "6 6"])
def test_nonsense_is_not_a_gain(text):
    with pytest.raises(UsageError):
        parse_gain_db(text)


@given(st.integers(-12_000, 6000))
def test_a_formatted_gain_reads_back(hundredths):
    assert parse_gain_db(format_gain(hundredths / 100)) == hundredths / 100


@given(st.text("0123456789+-−.,dB einfa", max_size=8))
def test_any_text_is_a_usable_gain_or_a_usage_error(text):
    try:
        gain_db = parse_gain_db(text)
    except UsageError as error:
        assert "\n" not in str(error)
    else:
        assert gain_db <= 60


def test_loudness_targets_and_lists_of_offsets():
    assert [parse_loudness(t) for t in ("Match", "off", "−14 LUFS")] == ["match", "off", -14]
    assert parse_offsets_db("-6,0,+6dB") == parse_offsets_db("-6 dB, 0, 6") == [-6, 0, 6]
    assert parse_offsets_db("4,5; 6") == [4.5, 6]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_reads_the_same_however_it_was_saved(tmp_path, encoding, line_end):
    text = "name,note\nZoë,“très” bien\n"
    (tmp_path / "a.csv").write_bytes(text.replace("\n", line_end).encode(encoding))
    assert read_text(tmp_path / "a.csv") == text


def test_a_binary_file_is_not_text(make_song):
    with pytest.raises(InputError, match="not"):
        read_text(make_song())


def test_json_is_strict():
    value = {"a": np.array([1, np.nan]), "b": (np.float32("inf"), np.int64(2))}
    assert json.loads(to_json(value)) == {"a": [1, None], "b": [None, 2]}


def test_one_stray_byte_does_not_garble_a_utf8_file(tmp_path):
    (path := tmp_path / "a.csv").write_bytes("Zoë,Café\n".encode() + "Zoë,Bar\n".encode("cp1252"))
    with pytest.raises(InputError, match="line 2"):
        read_text(path)


@pytest.mark.parametrize("is_piped", [False, True])
def test_text_past_the_limit_is_refused(tmp_path, monkeypatch, is_piped):
    (path := tmp_path / "long.csv").write_bytes(b"a" * 2_000_000)

    def read(max_bytes):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(path.read_bytes())))
        return read_text("-" if is_piped else path, max_bytes=max_bytes)

    assert len(read(2_000_000)) == 2_000_000
    with pytest.raises(InputError, match=r"is larger than the limit of 1\.5 MB$"):
        read(1_500_000)
