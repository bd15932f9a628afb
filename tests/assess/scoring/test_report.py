import base64
import io
import re

import numpy as np
import pytest
import soundfile

from assess.scoring import Limits, score, write_report
from assess.scoring.tables import tone_table
from remixer.core.audio import Audio
from remixer.core.errors import OutputError

RATE_HZ = 44100
AWKWARD_NAME = '<img src=x> $a_$ & "歌"'


@pytest.mark.slow
def test_the_page_stands_alone_fits_a_phone_and_shows_names_as_text(
    band, tmp_path, need_module, need_program
):
    tracks = {name: Audio(np.pad(track, (0, RATE_HZ)), RATE_HZ) for name, track in band.items()}
    tracks[AWKWARD_NAME] = tracks.pop("guitar")
    result = score(tracks)
    path = tmp_path / "report.html"
    write_report(path, result, original=result)

    with need_module("playwright.sync_api").sync_playwright() as playwright:
        chromium = need_program("chromium", "chromium-browser", "google-chrome")
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        for width in (1100, 360):
            page.set_viewport_size({"width": width, "height": 800})
            page.goto(path.as_uri())
            assert page.evaluate("document.documentElement.scrollWidth") == width
            assert page.evaluate("[...document.images].map(i => i.naturalWidth > 0)") == [True] * 6
        text = page.inner_text("body")

    assert {url for url in requests if not url.startswith("data:")} == {path.as_uri()}
    assert "Voice against band" in text
    for words in (AWKWARD_NAME, "Who masks whom", "Masking by band", "Higher means less clear"):
        assert words in text


@pytest.mark.slow
def test_a_finding_plays_its_passage_and_switches_to_mono(release, save, need_module, need_program):
    song = save("song.wav", release * [1, -1])
    write_report(song.with_suffix(".html"), score(song))

    with need_module("playwright.sync_api").sync_playwright() as playwright:
        chromium = need_program("chromium", "chromium-browser", "google-chrome")
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.goto(song.with_suffix(".html").as_uri())
        page.click("main > section:first-child >> text=opposite polarity")
        duration_s, stereo_is_paused, mono_s = page.evaluate("""async () => {
            const [stereo, mono] = document.querySelectorAll("audio");
            await stereo.play();
            stereo.currentTime = 2;
            await mono.play();
            return [stereo.duration, stereo.paused, mono.currentTime];
        }""")

    assert duration_s == pytest.approx(6, abs=0.1)
    assert stereo_is_paused
    assert mono_s >= 2


@pytest.mark.slow
def test_the_page_holds_the_named_passage_unless_told_not_to(release, run_cli, save):
    faulty = release.copy()
    faulty[5 * RATE_HZ :, 1] = 0
    song = save("song.wav", faulty)
    (text,) = re.findall(
        r'audio/mpeg;base64,([^"]*)', run_cli("score", song, "--report", "-").stdout
    )
    heard = soundfile.read(io.BytesIO(base64.b64decode(text)))[0]
    assert np.corrcoef(heard[:RATE_HZ, 0], faulty[5 * RATE_HZ : 6 * RATE_HZ, 0])[0, 1] > 0.99
    page = run_cli("score", song, "--report", "-", "--no-audio").stdout
    assert "channel is silent" in page
    assert "<audio" not in page


@pytest.mark.slow
def test_a_song_that_has_gone_still_gets_its_page(release, save, caplog):
    song = save("song.wav", release[:RATE_HZ] * [1, 0])
    result = score(song)
    song.unlink()
    write_report(song.with_suffix(".html"), result)
    assert "channel is silent" in song.with_suffix(".html").read_text(encoding="utf-8")
    assert "lacks audio" in caplog.text


@pytest.mark.slow
def test_the_worst_passages_are_where_the_faults_are(song_stems, pink_noise, run_cli, save_stems):
    tracks = {
        n: np.resize(a.samples[:, 0], 20 * RATE_HZ) for n, a in song_stems("al-james").items()
    }
    tracks["accompaniment"][10 * RATE_HZ :] += 0.05 * pink_noise(10 * RATE_HZ)
    tracks["accompaniment"][14 * RATE_HZ : 16 * RATE_HZ] += 0.5 * pink_noise(2 * RATE_HZ)

    page = run_cli("score", save_stems("stems", tracks), "--report", "-").stdout

    assert page.startswith("<!doctype html>")
    rows = [row for row in page.splitlines() if "–0:" in row and "<td" in row]
    assert "0:10–0:20" in rows[0]
    assert "clarity" in rows[0]
    assert "0:14–0:16" in rows[1]
    assert "vocals" in rows[1]


def test_one_page_holds_several_inputs_even_silent_and_short(run_cli, save, save_stems, band):
    silent = save_stems("silent", {"vocals": np.zeros(RATE_HZ), "bass": np.zeros(RATE_HZ)})
    short = save("short.wav", band["drums"][:300])
    path = short.with_name("page.html")
    assert run_cli("score", silent, short, "--report", path).returncode == 0
    page = path.read_text(encoding="utf-8")
    assert all(words in page for words in ("Side by side", "silent", "shorter than 400 ms"))


def test_a_page_never_replaces_a_stem(save_stems, band):
    folder = save_stems("stems", {"vocals": band["vocals"][:100]})
    before = (folder / "vocals.wav").read_bytes()
    with pytest.raises(OutputError, match="is an input"):
        write_report(folder / "vocals.wav", score(folder))
    assert (folder / "vocals.wav").read_bytes() == before


def test_a_page_that_cannot_be_written_is_one_line(run_cli, save):
    song = save("song.wav", np.zeros(100))
    done = run_cli("score", song, "--report", song / "page.html")
    assert done.returncode == 1
    assert done.stderr.count("\n") == 1
    assert "page.html: cannot be written" in done.stderr
    assert list(song.parent.iterdir()) == [song]


def page_text(path):
    return re.sub(r"\s+", " ", re.sub(r"<[^>]*>", " ", path.read_text(encoding="utf-8")))


def test_the_page_has_every_note_and_failure_of_the_terminal(band, run_cli, save_stems, tmp_path):
    album = save_stems("album", {f"song {n}": t[:RATE_HZ] for n, t in enumerate(band.values())})
    (broken := tmp_path / "broken.wav").write_bytes(b"RIFF")
    done = run_cli("score", album, broken, "--report", tmp_path / "a.html", "--no-audio")
    said = [line.removeprefix("remix: ") for line in done.stderr.splitlines()]
    assert len(said) == 2 and "summed" in said[0]
    assert all(line in page_text(tmp_path / "a.html") for line in said)


def test_a_missed_limit_is_never_shown_as_no_problem(release, tmp_path):
    result, path = score(Audio(release[: 2 * RATE_HZ], RATE_HZ)), tmp_path / "a.html"
    write_report(path, result, limits=Limits(max_true_peak_dbtp=-30), audio=False)
    assert "Limit missed" in page_text(path)
    assert "No problems" not in page_text(path) and 'class="good"' not in path.read_text()


def test_a_comparison_without_findings_has_both_values_and_both_sounds(release, tmp_path):
    samples, path = release, tmp_path / "a.html"
    old, new = (
        score(Audio(x, RATE_HZ)) for x in (samples, 0.4 * (samples + np.roll(samples, 2, 0)))
    )
    assert not new.findings
    write_report(path, new, original=old)
    assert f"Original: −{-old.loudness.integrated_lufs:.1f} LUFS" in page_text(path)
    assert path.read_text(encoding="utf-8").count("<audio") == 2
    after, before, change = (
        [float(cell.replace("−", "-").replace("same", "0")) for cell in cells]
        for label, *cells in tone_table(new, old).rows
        if label != "Among real mixes"
    )
    assert np.subtract(after, before) == pytest.approx(change, abs=0.3)
