"""The studio's server: who may ask, what it reads and writes, its limits, and how it ends."""

import shlex
import signal
import socket
import sys
from pathlib import Path

import httpx
import numpy as np
import pytest
import soundfile
from starlette.testclient import TestClient

from cli.studio import upload, wish
from cli.studio.routes import Studio
from remixer.core.errors import InputError
from tests.processes import wait_for


@pytest.fixture
def http(bands, tmp_path, monkeypatch):
    """The application in this process, with `tmp_path/temporary` for its temporary files."""
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "temporary"))
    studio = Studio(bands, [])
    client = TestClient(studio.app())
    client.studio = studio
    yield client
    studio.close()
    assert not list((tmp_path / "temporary").iterdir())


def drop(http, path, name=None):
    return http.put("api/song", params={"name": name or path.name}, content=path.read_bytes())


def separated(http):
    wait_for(lambda: {"stems", "error"} & set(http.get("api/song").json()["song"]))
    song = http.get("api/song").json()["song"]
    return song, f"api/songs/{song['id']}"


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows sends no signal to one process")
def test_only_its_own_page_drives_it_and_it_leaves_nothing(start_studio, make_song):
    studio = start_studio(browser="sh -c 'echo $0 > $TMPDIR/opened' %s")
    wait_for(lambda: [p for p in studio.temporary.glob("opened") if studio.url in p.read_text()])
    url, song = httpx.URL(studio.url), make_song(seconds=20).read_bytes()
    with studio.client() as http:
        for status, address, headers in (
            (403, url.join("/api/song"), {}),
            (403, url.join(f"/{'x' * 24}/api/song"), {}),
            (403, url.join("/é/api/song"), {}),
            (403, "api/song", {"origin": "http://elsewhere.invalid"}),
            (403, "api/song", {"origin": f"http://127.0.0.1:{url.port + 1}"}),
            (403, "api/song", {"origin": "null"}),
            (400, "api/song", {"host": "elsewhere.invalid", "origin": "http://elsewhere.invalid"}),
        ):
            assert http.get(address, headers=headers).status_code == status
            assert http.put(address, headers=headers, content=b"RIFF").status_code == status
        assert http.get(url.join("/")).status_code == 403
        assert http.get("static/..%2Fapp.py").status_code == 404
        assert not studio.leftovers()
        own = {"origin": f"http://127.0.0.1:{url.port}"}
        assert http.put("api/song?name=a.wav", headers=own, content=song).status_code == 200
    assert studio.leftovers() == ["song.wav"]
    studio.process.send_signal(signal.SIGTERM)  # While it separates.
    assert studio.process.communicate(timeout=60)[1].splitlines()[1:] == ["remix: interrupted"]
    assert not list(studio.temporary.glob("remix-*"))


@pytest.mark.slow
def test_a_named_song_is_separated_once_the_address_is_printed(start_studio, make_song):
    with start_studio(make_song().absolute()).client() as http:
        song, _ = separated(http)
    assert [stem["name"] for stem in song["stems"]] == ["vocals", "drums", "bass", "other"]


def test_a_port_in_use_and_a_bad_song_each_get_one_line(run_cli, bands, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = run_cli("studio", "--port", port, "--no-browser")
    assert (result.returncode, result.stdout) == (1, "")
    assert result.stderr.startswith(f"remix: cannot listen on 127.0.0.1, port {port}: ")
    assert result.stderr.count("\n") == 1

    result = run_cli("studio", tmp_path / "gone.wav", "--no-browser")
    assert (result.returncode, result.stdout) == (1, "")
    assert result.stderr == f"remix: {tmp_path / 'gone.wav'}: no such file or directory\n"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "channels", "asked"),
    [
        ("-a song.flac", 2, {"gains_db": {"drums": "mute", "vocals": 3}}),
        ("mono.wav", 1, {"gains_db": {"other": -6}, "format": "mp3"}),
        ("5.1.wav", 6, {"gains_db": {"bass": 2}, "passage": [0.3, 1.5], "only_passage": True}),
    ],
)
def test_a_named_song_is_saved_beside_itself_as_its_command_would(
    http, make_song, run_cli, tmp_path, name, channels, asked
):
    song = make_song(name, channels=channels)
    http.studio.open(song).start()
    _, address = separated(http)
    command = http.post(f"{address}/preview", json=asked).json()["command"]
    saved = http.post(f"{address}/save", json=asked).json()
    assert {path.name for path in tmp_path.glob("*.*")} == {name, saved["name"]}
    content = Path(saved["folder"], saved["name"]).read_bytes()
    assert http.get(f"{address}/results/{saved['number']}").content == content

    Path(saved["name"]).unlink()
    assert run_cli(*shlex.split(command)[1:]).returncode == 0
    assert Path(saved["name"]).read_bytes() == content


@pytest.mark.slow
def test_any_stem_of_the_separator_gets_a_fader(http, bands, make_song, run_cli):
    bands.stems = ("lead", "guitar")
    bands.separate = lambda blocks, *_: ({"lead": x / 2, "guitar": x[:, ::-1] / 4} for x in blocks)
    http.studio.open(make_song()).start()
    song, address = separated(http)
    voices = {stem["name"]: stem["is_voice"] for stem in song["stems"]}
    assert voices == {"lead": True, "guitar": False, "other": False}
    asked = {"gains_db": {"guitar": "mute", "other": 1, "lead": 2.5}}
    command = http.post(f"{address}/preview", json=asked).json()["command"]
    assert command == "remix song.wav --stem lead=+2.5dB --stem guitar=mute --other +1dB"
    saved = Path(http.post(f"{address}/save", json=asked).json()["name"])
    content = saved.read_bytes()
    saved.unlink()
    assert run_cli(*command.split()[1:]).returncode == 0
    assert saved.read_bytes() == content


def test_a_result_that_cannot_lie_beside_its_song_is_downloaded(http, make_song, tmp_path):
    http.studio.open(make_song()).start()
    (tmp_path / "song.bass+3dB.wav").mkdir()
    _, address = separated(http)
    saved = http.post(f"{address}/save", json={"gains_db": {"bass": 3}}).json()
    assert saved["folder"] is None
    assert saved["notes"] == ["beside the song, the file cannot be written: it is a folder"]
    assert http.get(f"{address}/results/0").content.startswith(b"RIFF")


def test_the_stems_that_are_sent_sum_to_the_song(http, make_song):
    path = make_song(subtype="FLOAT")
    drop(http, path)
    song, address = separated(http)
    mix, stems = (
        np.frombuffer(http.get(f"{address}/{kind}/100/5100").content, "<f4").reshape(-1, 2, 5000)
        for kind in ("mix", "stems")
    )
    assert len(stems) == len(song["stems"]) == 4
    assert np.array_equal(mix[0].T, soundfile.read(path, dtype="float32")[0][100:5100])
    assert np.allclose(stems.sum(axis=0), mix[0], atol=1e-6)
    for span in ("5/5", f"0/{song['length'] + 1}"):
        assert http.get(f"{address}/stems/{span}").status_code == 400


@pytest.mark.slow
def test_the_voice_is_marked_where_it_sings(http, make_song, make_stems):
    stems, path = make_stems(6), make_song()
    stems["vocals"][: 2 * 44100] = stems["vocals"][5 * 44100 :] = 0
    soundfile.write(path, sum(stems.values()), 44100)
    drop(http, path)
    assert separated(http)[0]["voice_s"] == [pytest.approx([2, 5], abs=0.05)]


@pytest.mark.slow
def test_a_dropped_name_is_never_a_path(http, make_song, tmp_path):
    drop(http, make_song(), "../../..\\<evil>.wav")
    song, address = separated(http)
    for gain_db in (3, 4):
        saved = http.post(f"{address}/save", json={"gains_db": {"vocals": gain_db}}).json()
    assert (song["name"], saved["name"]) == ("<evil>.wav", "<evil>.vocals+4dB.wav")
    stored = {path.name for path in (tmp_path / "temporary").glob("*/*")}
    assert stored == {"song.wav", "song.vocals+4dB.wav"}

    drop(http, make_song("next.flac"))
    assert [path.name for path in (tmp_path / "temporary").glob("*/*")] == ["song.flac"]
    assert "Another song" in http.get(f"{address}/mix/0/10").json()["error"]


def test_a_dropped_playlist_opens_no_other_file(http, make_song, tmp_path):
    song = make_song("private.mp3").absolute()
    for name, text in (
        ("a.m3u8", f"#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:1.5,\n{song}\n#EXT-X-ENDLIST\n"),
        ("a.ffconcat", f"ffconcat version 1.0\nfile '{song}'\n"),
    ):
        response = http.put("api/song", params={"name": name}, content=text)
        assert response.json()["error"].startswith(f"{name}: ")


def test_a_dropped_file_is_limited_in_size_and_length(http, make_song, monkeypatch):
    path = make_song(seconds=3)
    monkeypatch.setattr(upload, "MAX_MINUTES", 0.04)
    assert drop(http, path).json()["error"].startswith("song.wav: is longer than the limit of 0.04")
    dense = make_song("dense.wav", seconds=2, rate=96000, channels=4)
    assert "the limit of 0.02 minutes" in drop(http, dense).json()["error"]
    monkeypatch.setattr(upload, "MAX_BYTES", 1000)
    for content in (path.read_bytes(), iter([b"x" * 600] * 2)):  # The second declares no size.
        error = http.put("api/song?name=big.wav", content=content).json()["error"]
        assert error.startswith("big.wav: is larger than the limit of 1 GB")
    assert http.get("api/song").json()["song"] is None


@pytest.mark.slow
@pytest.mark.parametrize(
    "asked",
    [
        {},
        {"gains_db": {"vocals": 0}},
        {"gains_db": {"vocals": None}},
        {"gains_db": {"vocals": 99}},
        {"gains_db": {"../x": 3}},
        {"gains_db": {"vocals": 3}, "format": "../x"},
        {"gains_db": {"vocals": 3}, "passage": [1, 9]},
        {"gains_db": {"vocals": 3}, "passage": [1]},
    ],
)
def test_a_wish_that_the_page_cannot_make_writes_nothing(http, make_song, tmp_path, asked):
    http.studio.open(make_song()).start()
    response = http.post(f"{separated(http)[1]}/save", json=asked)
    assert response.status_code == 400
    assert "unexpected" not in response.json()["error"]
    assert [path.name for path in tmp_path.glob("*.*")] == ["song.wav"]


def test_a_separator_that_fails_says_why_and_the_song_still_plays(http, bands, make_song):
    def fail(*_):
        raise InputError("bands", "has no strings")

    bands.separate = fail
    drop(http, make_song())
    song, address = separated(http)
    assert song["error"] == "bands: has no strings"
    assert len(http.get(f"{address}/mix/0/100").content) == 100 * 2 * 4


def played(http, address, recipe, kind):
    """A rendition's remix as the page adds it up, and what was said of it."""
    said = http.post(f"{address}/{kind}", json={"recipe": recipe}).json()
    content = http.get(f"{address}/{said['name']}/0/{said['length']}").content
    sounds = np.frombuffer(content, "<f4").reshape(5, -1, said["length"])
    return np.tensordot([*said.get("levels", [1] * 4), 1], sounds, 1).T, said


PASSAGE = {"from_s": 3, "to_s": 8.5, "stems": {"vocals": {"gain_db": 4}}}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("recipe", "flags"),
    [
        ({"passages": [PASSAGE]}, "--vocals +4dB --from 0:03 --to 0:08.5"),
        (
            {"stems": {"Bass": {"pan": -0.5}}, "song": {"key_semitones": 1}},
            "--pan bass=-0.5 --key 1",
        ),
        (
            {"master": {"loudness": -20, "eq": [{"kind": "high-pass", "frequency_hz": 90}]}},
            "--eq master=high-pass:90:0.7071 --loudness -20",
        ),
        ({"stems": {"drums": {"invert": "left"}}, "passages": [PASSAGE]}, "--recipe song.recipe-"),
    ],
)
def test_a_recipe_is_drafted_heard_and_saved_as_its_command_would(
    http, make_song, run_cli, recipe, flags
):
    http.studio.open(make_song(seconds=9, rate=16000, subtype="FLOAT")).start()
    _, address = separated(http)
    (draft, said), (exact, _) = (played(http, address, recipe, k) for k in ("draft", "exact"))
    assert said["command"].startswith(f"remix song.wav {flags}")
    saved = http.post(f"{address}/save", json={"recipe": recipe}).json()
    np.testing.assert_allclose(exact, soundfile.read(saved["name"])[0], atol=1e-5)
    levels = [np.std(each.reshape(18, -1), axis=1) for each in (draft, exact)]
    np.testing.assert_allclose(*levels, rtol=0.1)

    again = http.post(f"{address}/save", json={"recipe": recipe, "replace": False}).json()
    assert again == {"taken": saved["name"]}
    Path(saved["name"]).unlink()
    if said["needs_recipe"]:
        http.post(f"{address}/save", json={"recipe": recipe, "as_recipe": True})
    assert run_cli(*shlex.split(said["command"])[1:]).returncode == 0
    np.testing.assert_allclose(exact, soundfile.read(saved["name"])[0], atol=1e-5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("version = 1\n[stems.vocals]\ngain = 3", "mine.toml: stems.vocals.gain: is no key"),
        ("version = 1\n[stems.kazoo]\ngain_db = 3", "has no kazoo stem"),
        ('version = 1\nseparator = "umxhq"', "remix studio --separator umxhq"),
    ],
)
def test_a_recipe_that_does_not_fit_is_refused(http, make_song, text, cause):
    drop(http, make_song())
    response = http.put(f"{separated(http)[1]}/recipe?name=mine.toml", content=text)
    assert cause in response.json()["error"]


@pytest.mark.parametrize(
    ("word", "quoted"),
    [("a.wav", "a.wav"), ("it's & b.wav", '"it\'s & b.wav"'), ("it's $(b)", "'it''s $(b)'")],
)
def test_a_name_is_quoted_for_the_shells_of_windows(word, quoted):
    assert wish.quoted_for_windows(word) == quoted
