"""The report, the stored results, and the choice of songs."""

import base64
import json
import re
from pathlib import Path

import pytest

from assess.bench import choose_songs
from remixer import InputError, measure_loudness, read_audio

PAPER = ("UHL3", "NUG3", "OZE", "GRA3", "KON")
VERSION_1 = Path(__file__).parent / "results-v1.csv"


@pytest.mark.slow
def test_the_report_stands_alone_and_names_stay_text(run_cli, corpus, tmp_path):
    song = "=1+1 <i>歌"
    for folder in (corpus, tmp_path / "leaky"):
        (folder / "a").rename(folder / song)
    options = "--estimates", f"<b>$x$={tmp_path / 'leaky'}", "--offsets", "-9", "--no-hearing"
    assert run_cli("bench", corpus / song, *options, "-o", tmp_path).returncode == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "1. &lt;b&gt;$x$" in page and "&lt;i&gt;歌" in page and "<i>" not in page
    assert all(
        link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)', page)
    )
    assert f"\n'{song}," in (tmp_path / "results.csv").read_text(encoding="utf-8")

    excerpts = re.findall(r"audio/mpeg;base64,([^\"]*)", page)
    assert len(set(excerpts)) == 4  # The true remix, the estimate's and two yardsticks'.
    for coded in excerpts:
        (tmp_path / "heard.mp3").write_bytes(base64.b64decode(coded))
        heard = read_audio(tmp_path / "heard.mp3")
        assert heard.duration_s == pytest.approx(2, abs=0.1)
        assert measure_loudness(heard).integrated_lufs == pytest.approx(-23, abs=1)


def test_the_papers_six_songs(run_cli, shared):
    only = [word for system in PAPER for word in ("--only", system)]
    scores = shared / "data/sisec/sisec2016_vocals.csv"
    done = run_cli("bench", scores, "--choose-songs", *only, "--json")
    chosen = [(c["metric"], c["song"]) for c in json.loads(done.stdout)["chosen_songs"]]
    assert chosen == [
        *[("sdr", "31"), ("sdr", "6")],
        *[("sar", "48"), ("sar", "42")],
        *[("sir", "17"), ("sir", "30")],
    ]


@pytest.mark.parametrize("as_spreadsheet", [False, True])
def test_songs_are_chosen_from_stored_results_without_the_yardsticks(tmp_path, as_spreadsheet):
    path = VERSION_1
    if as_spreadsheet:
        path = tmp_path / "saved.csv"
        path.write_text(VERSION_1.read_text().replace(",", ";").replace(".", ","), "utf-16")
    chosen = [(c.song, c.extreme, c.median_db, c.iqr_db) for c in choose_songs(path)]
    assert chosen == [("hard", "lowest", 2.5, 2.0), ("easy", "highest", 9.5, 3.0)]


def test_an_unknown_separator_is_named():
    with pytest.raises(InputError, match="has no C; it has A, B"):
        choose_songs(VERSION_1, only=["A", "C"])


@pytest.mark.slow
def test_one_player_sounds_at_a_time(run_cli, corpus, tmp_path, new_page):
    options = "--estimates", tmp_path / "leaky", "--no-hearing", "--no-quality", "--offsets", "6"
    assert run_cli("bench", corpus / "a", *options, "-o", tmp_path).returncode == 0
    page = new_page((tmp_path / "report.html").as_uri())
    sounding = page.evaluate(
        """async () => {
          const players = [...document.querySelectorAll("audio")];
          for (const player of players) { player.loop = true; await player.play(); }
          return players.map((player) => !player.paused);
        }"""
    )
    assert sounding == [False, False, False, True]
