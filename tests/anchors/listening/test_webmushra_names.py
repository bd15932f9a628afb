"""An exported test, taken through what webMUSHRA does to its names and channels."""

import csv
import json
import re
from urllib.parse import parse_qs

import numpy as np
import pytest
import soundfile

from anchors import analyse_ratings, export_webmushra
from anchors.listening.study import Page, Scale, Study, Task, read_study, write_study
from remixer import InputError

NAMES = [
    "R&B mix",
    '12" mix',
    "Tom's mix",
    "Tom's edit",
    "a+b",
    "no #1",
    "50%25",
    "歌",
    "reference",
]
SONG = "Q&A + #2 100%"


@pytest.fixture
def exported(tmp_path, need_module):
    """The one rated page of a mono test whose hidden reference is called `true & clean`."""
    folder = tmp_path / "test"
    folder.mkdir()
    sounds = {name: f"{n}.wav" for n, name in enumerate([*NAMES, "true & clean"])}
    for level, file in enumerate(sounds.values(), 1):
        soundfile.write(folder / file, np.full(800, level / 10), 8000, "FLOAT")
    page = Page(SONG, sounds, sounds["true & clean"], 6)
    task = Task("Part #1", "", [Scale("warmth & air", "?", ["Cold", "Warm"])], [page])
    write_study(folder, Study("Test #1", "", [task]))
    text = export_webmushra(folder, tmp_path).read_text("utf-8")
    assert "#" not in text
    return need_module("yaml").safe_load(text)["pages"][1][1][1][1]


def test_names_survive_the_page_and_the_posted_form(exported, tmp_path):
    rows = []
    for name, file in (exported["stimuli"] | {"reference": exported["reference"]}).items():
        slider = re.match("name='(.*?)'", f"name='{name}'")[1]
        rows.append([exported["id"], slider, round(100 * soundfile.read(tmp_path / file)[0][0, 0])])
    (posted,) = parse_qs(f"sessionJSON={json.dumps(rows, ensure_ascii=False)}")["sessionJSON"]
    with (tmp_path / "mushra.csv").open("w", newline="", encoding="utf-8") as file:
        header = ["trial_id", "rating_stimulus", "rating_score", "session_uuid"]
        csv.writer(file).writerows([header, *([*row, "u"] for row in json.loads(posted))])

    (scale,) = analyse_ratings(tmp_path / "mushra.csv").scales
    assert (scale.scale, scale.reference) == ("warmth & air", "true & clean")
    assert {(sound.song, sound.offset_db) for sound in scale.sounds} == {(SONG, 6)}
    expected = {name: 10 * level for level, name in enumerate([*NAMES, "true & clean"], 1)}
    assert {sound.condition: sound.median for sound in scale.sounds} == expected


def test_mono_reaches_both_ears(exported, tmp_path):
    samples, _ = soundfile.read(tmp_path / exported["stimuli"]["a_2Bb"])
    assert samples == pytest.approx(np.full((800, 2), 0.5), abs=1e-6)


def test_a_definition_nested_without_end_is_refused(tmp_path):
    (tmp_path / "test.json").write_text('{"version": 1, "tasks": ' + "[" * 100_000)
    with pytest.raises(InputError, match="limit of 32 levels"):
        read_study(tmp_path)
