"""MDX-Net files: finding their settings, and closed-form answers."""

import csv
import hashlib
import json
import re
from importlib.resources import files

import numpy as np
import pytest

import remixer
from assess.separation import clip_sdr
from remixer.separators.published import uvr

TIME_S = np.arange(80000)[:, None] / 44100  # Four chunks of 32 frames.
INSIDE = slice(8000, -8000)  # The song's own ends are not band-limited.


def tone(frequency_hz, left=1.0, right=1.0):
    return (np.sin(2 * np.pi * frequency_hz * TIME_S) * [left, right] / 4).astype(np.float32)


def test_a_graph_with_a_closed_form_gives_it(graphs, estimate, tmp_path):
    # Bins are 5.74 Hz wide: the left is passed below 2.9 kHz, the right above, and neither
    # under bin 3 or over 17.6 kHz.
    is_low = np.arange(3072)[:, None] < 512
    settings = {"mdx_n_fft_scale_set": 7680, "compensate": 1.035}
    path = graphs.write_mdx(tmp_path / "a.onnx", [is_low, is_low, ~is_low, ~is_low], **settings)
    song = tone(2500) + tone(3300) + tone(19000) + np.float32(0.1)
    expected = 1.035 * (tone(2500, 1, 0) + tone(3300, 0, 1))
    found = estimate(remixer.load_separator(path), song)
    assert clip_sdr(expected[INSIDE], found[INSIDE]) > 60


@pytest.mark.parametrize(
    ("settings", "stems", "share"),
    [
        ({"primary_stem": "Vocals"}, ("vocals",), 0.3),
        ({"primary_stem": "Instrumental"}, ("vocals",), 0.7),
        ({"primary_stem": "Instrumental", "is_karaoke": True}, ("lead",), 0.7),
        ({"primary_stem": "Vocals", "is_karaoke": True}, ("lead",), 0.3),
        ({"primary_stem": "Vocals", "is_karaoke": False}, ("vocals",), 0.3),
        ({"primary_stem": "Reverb"}, ("reverb", "dry"), 0.3),
        ({"primary_stem": "No Reverb"}, ("reverb", "dry"), 0.7),
        ({"primary_stem": "No Crowd"}, ("crowd",), 0.7),
        ({"primary_stem": "Dry", "stem_names": {"other": "noise"}}, ("dry", "noise"), 0.3),
        ({"primary_stem": "Drums"}, ("drums",), 0.3),
        ({"primary_stem": "Other"}, ("other", "no-other"), 0.3),
    ],
)
def test_each_kind_of_model_names_its_stem(graphs, estimate, tmp_path, settings, stems, share):
    path = graphs.write_mdx(tmp_path / "a.onnx", 0.25, compensate=1.2, **settings)
    separator = remixer.load_separator(path)
    assert separator.stems == stems
    found = estimate(separator, tone(1000)[:20000], stems[0])
    assert clip_sdr(share * tone(1000)[8000:12000], found[8000:12000]) > 60


def test_a_file_is_known_by_the_hash_of_its_end(graphs, tmp_path, monkeypatch):
    shape = (4, 3072, 256)  # 12.6 MB, more than is hashed.
    path = graphs.write_mdx(tmp_path / "a.onnx", np.ones(shape), beside=False, mdx_dim_t_set=8)
    key = hashlib.md5(path.read_bytes()[-10000 * 1024 :]).hexdigest()
    table = uvr._TABLE.read_text().replace("77d07b2667ddf05b9e3175941b4454a0", key)  # Voc_FT.
    monkeypatch.setattr(uvr, "_TABLE", tmp_path / "table.csv")
    uvr._TABLE.write_text(table)
    model = uvr.find_model(path)
    assert (model.fft_size, model.bins, model.frames, model.gain) == (7680, 3072, 256, 1.021)
    assert remixer.load_separator(path).stems == ("vocals",)


def test_every_row_of_the_table_is_usable():
    rows = csv.DictReader(uvr._TABLE.read_text().splitlines())
    models = {row["key"]: uvr._row(row, uvr._TABLE) for row in rows}
    assert len(models) == 44
    assert models["1d64a6d2c30f709b8c9b4ce1366d96ee"].outputs.stems == ("lead",)  # KARA_2.
    assert models["cd5b2989ad863f116c855db1dfe24e39"].chunk_samples == 511 * 1024  # Reverb HQ.


@pytest.mark.parametrize(
    ("name", "is_table", "encoding"),
    [
        ("a.onnx.json", False, "utf-16"),
        ("model_data/{key}.json", False, "utf-8-sig"),
        ("model_data/model_data.json", True, "utf-8"),
        ("elsewhere.json", False, "utf-8"),
    ],
)
def test_settings_are_found_where_users_keep_them(graphs, tmp_path, name, is_table, encoding):
    path = graphs.write_mdx(tmp_path / "a.onnx", beside=False)
    key = hashlib.md5(path.read_bytes()).hexdigest()
    settings = graphs.MDX_SETTINGS | {"primary_stem": "Bass", "compensate": "1.03"}
    (tmp_path / "model_data").mkdir()
    place = tmp_path / name.format(key=key)
    place.write_text(json.dumps({key: settings} if is_table else settings), encoding)
    weights = place if name == "elsewhere.json" else None
    assert remixer.load_separator(path, weights=weights).stems == ("bass",)


def test_an_unknown_file_is_refused_with_advice_that_works(graphs, tmp_path):
    path = graphs.write_mdx(tmp_path / "new.onnx", beside=False)
    with pytest.raises(remixer.InputError, match=r"unknown: write them in new\.json") as refusal:
        remixer.load_separator(path)
    advice = re.search(r"\{.*\}", str(refusal.value))[0]
    path.with_suffix(".json").write_text(advice.replace("N_FFT", "6144"))
    assert remixer.load_separator(path).stems == ("vocals",)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (('"mdx_dim_f_set": 3072,', ""), r"a\.json: lacks mdx_dim_f_set"),
        (("6144", "4096"), "mdx_dim_f_set must be a whole number from 4 to 2049"),
        ((": 5,", ": 256,"), "mdx_dim_t_set must be a whole number from 3 to 12, not 256"),
        (("1.0", "NaN"), "compensate must be a number"),
        (('"Vocals"', "null"), "lacks primary_stem"),
        (("}", ', "Is_Karaoke": "maybe"}'), "is_karaoke must be true or false"),
        (("}", ""), r"a\.json: is not JSON: line 1"),
        (("3072", "2048"), r"a\.onnx: its inputs are .*3072.* must be input \[1, 4, 2048, 32\]"),
    ],
)
def test_wrong_settings_are_named(graphs, tmp_path, change, cause):
    path = graphs.write_mdx(tmp_path / "a.onnx")
    path.with_suffix(".json").write_text(json.dumps(graphs.MDX_SETTINGS).replace(*change))
    with pytest.raises(remixer.InputError, match=cause):
        remixer.load_separator(path)


def test_the_projects_own_network_ignores_a_json_beside_it(tmp_path):
    shipped = files("remixer.separators") / "weights/vocals.onnx"
    (path := tmp_path / "mine.onnx").write_bytes(shipped.read_bytes())
    path.with_suffix(".json").write_text("{}")
    assert remixer.load_separator(path).stems == ("vocals",)
