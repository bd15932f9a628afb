from pathlib import Path

import pytest

import remixer
from remixer.io.timed_text import retimed_graphics

LRC = "[ti:Ça va 0:10]\r\n[00:01.00][01:00.5]Ça <00:01.20>va\r\n"
SLOWER_LRC = "[ti:Ça va 0:10]\r\n[00:02.00][02:01.00]Ça <00:02.40>va\r\n"
SRT = "1\n00:00:01,000 --> 00:40:00,500\nat 00:00:01,000\n"
CUE = "REM REPLAYGAIN_ALBUM_GAIN -7 dB\n"
CUE += 'TITLE "Ça"\nFILE "old.ape" WAVE\n TRACK 01 AUDIO\n  INDEX 01 00:00:50\n'


def packet(number):
    return bytes([9, 6, number]).ljust(24, b"\0")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be"])
def test_texts_are_retimed_and_keep_their_encoding(make_song, encoding):
    for ending, text in {".lrc": LRC, ".pt-BR.SRT": SRT, ".wav.cue": CUE}.items():
        Path(f"song{ending}").write_bytes(text.encode(encoding))
    remixer.remix_file(make_song(seconds=0.2), "out/né.mp3", tempo=0.5)
    assert {p.name: p.read_bytes() for p in Path("out").iterdir() if p.suffix != ".mp3"} == {
        "né.lrc": SLOWER_LRC.encode(encoding),
        "né.pt-BR.SRT": "1\n00:00:02,000 --> 01:20:01,000\nat 00:00:01,000\n".encode(encoding),
        "né.cue": 'TITLE "Ça"\nFILE "né.mp3" MP3\n TRACK 01 AUDIO\n  INDEX 01 00:01:25\n'.encode(
            encoding
        ),
    }


def test_only_the_songs_own_come_and_they_come_unchanged(run_cli, make_song, bands):
    make_song("k/a.wav", seconds=0.2), make_song("k/a.alt.wav", seconds=0.2)
    own = {"a.cdg": packet(1), "a.lrc": b"\x82\xa0[00:01.00]", "a.alt.lrc": b"other", "ab.lrc": b""}
    for name, data in own.items():
        Path("k", name).write_bytes(data)
    for _ in range(2):
        assert run_cli("k", "--vocals", "mute").returncode == 0
    made = {p.name: p.read_bytes() for p in Path("k").glob("*mute*") if p.suffix != ".wav"}
    assert made == {
        "a.vocals-mute.cdg": own["a.cdg"],
        "a.vocals-mute.lrc": own["a.lrc"],
        "a.alt.vocals-mute.lrc": b"other",
    }


def test_what_cannot_come_is_named_and_no_original_is_touched(make_song, caplog):
    texts = {"song.lrc": LRC, "song.ass": "[Events]", "song.cue": CUE + CUE}
    for name, text in texts.items():
        Path(name).write_bytes(text.encode())
    remixer.remix_file(make_song(seconds=0.2), "song.flac", tempo=0.5)
    assert all(f"{name} was left behind" in caplog.text for name in texts)
    assert all(Path(name).read_bytes() == text.encode() for name, text in texts.items())


def test_graphics_keep_every_packet_in_order():
    empty = bytes(24)
    data = empty * 2 + packet(1) + packet(2) + packet(3) + empty * 5 + packet(4) + empty
    slower = empty * 4 + packet(1) + empty + packet(2) + empty + packet(3) + empty * 11 + packet(4)
    assert retimed_graphics(data, 0.5) == (slower + empty * 3, 0)
    faster = empty + packet(1) + packet(2) + packet(3) + empty + packet(4)
    assert retimed_graphics(data, 2) == (faster, 1 / 300)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_a_cue_sheet_is_found_by_the_file_that_it_names(make_song, caplog, encoding):
    songs = [make_song(f"rip/{name}.flac", seconds=0.2) for name in ("CDImagé", "1", "2")]
    one = CUE.replace("old.ape", r"D:\rips\cdimagé.wav")
    Path("rip/Album.cue").write_bytes(one.encode(encoding))
    Path("rip/Tracks.cue").write_text('FILE "1.wav" WAVE\nFILE "2.wav" WAVE\n')
    list(remixer.remix_files(songs, "out", tempo=0.5))
    (sheet,) = Path("out").glob("*.cue")
    assert sheet.name == "CDImagé.tempo0.5x.cue"
    assert 'FILE "CDImagé.tempo0.5x.flac" WAVE' in sheet.read_text(encoding)
    assert caplog.text.count("Tracks.cue was left behind") == 1
