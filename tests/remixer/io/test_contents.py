"""Whatever else a file holds comes back with it, or one note names what could not."""

import base64
import struct
import wave
from pathlib import Path

import mutagen
import numpy as np
import pytest
import soundfile as sf
from mutagen import apev2, flac, id3, mp4

from remixer import read_audio
from remixer.io.reader import open_audio
from remixer.io.writer import AudioWriter
from tests.fixtures import file_parts as parts
from tests.fixtures.file_parts import PNG, chunk

CHAPTERS = ";FFMETADATA1\n" + "".join(
    f"[CHAPTER]\nTIMEBASE=1/4\nSTART={start}\nEND={end}\ntitle={title}\n"
    for start, end, title in [(0, 1, "Intro"), (1, 4, "Été")]
)


def change(path, edit):
    Path(path).write_bytes(edit(Path(path).read_bytes()))


def content(path):
    return Path(path).read_bytes()


def chapters(seen):
    return [(float(c["start_time"]), c.get("tags", {}).get("title", "")) for c in seen["chapters"]]


@pytest.fixture
def session(make_song):
    """A WAV file as a DAW leaves it, and the chunks that must come back."""
    kept = [
        chunk(b"iXML", b"<BWFXML><PROJECT>demo</PROJECT></BWFXML>"),
        chunk(b"LIST", b"INFO" + chunk(b"INAM", b"Caf\xe9\0") + chunk(b"IENG", b"Ann\0")),
        chunk(b"zzZZ", b"odd"),
        parts.markers((12000, "Verse"), (24000, "Solo", 6000)),
        chunk(b"smpl", parts.sampler(100, 4099)),
    ]
    untrue = chunk(b"MD5 ", bytes(range(16))) + chunk(b"levl", bytes(120))
    before = chunk(b"bext", parts.bext(loudness=b"\1\2" * 5)) + b"".join(kept[:3]) + untrue
    song = make_song("a.wav", seconds=1, rate=48000)
    change(song, lambda data: parts.with_chunks(data, before, b"".join(kept[3:])))
    return kept


def test_a_wav_keeps_its_chunks_but_not_their_levels(session, again):
    assert again("a.wav", "b.wav") == []
    result = content("b.wav")
    assert [kept for kept in session if kept not in result] == []
    assert result.index(parts.bext(loudness=b"\xff\x7f" * 5)) < result.index(b"data")
    assert b"MD5 " not in result and b"levl" not in result
    with wave.open("b.wav") as file:
        assert (file.getnframes(), int.from_bytes(result[4:8], "little")) == (
            48000,
            len(result) - 8,
        )


def test_one_note_names_all_that_another_format_lacks(session, again, probe):
    (note,) = again("a.wav", "b.flac")
    assert note.endswith("song: the iXML chunk, the zzZZ chunk, the ends of regions")
    seen = probe("b.flac")
    expected = {"title": "Café", "engineer": "Ann", "time_reference": "158760000"}
    assert seen["tags"].items() >= (expected | {"loopstart": "100", "looplength": "4000"}).items()
    assert chapters(seen) == [(0.25, "Verse"), (0.5, "Solo")]


@pytest.mark.slow
@pytest.mark.parametrize("between", ["flac", "aiff", "w64", "caf", "mp3"])
def test_timeline_position_markers_and_loop_come_back_to_a_wav(session, again, probe, between):
    again("a.wav", f"b.{between}")
    assert sf.info(f"b.{between}").frames == 48000
    assert again(f"b.{between}", "c.wav") == []
    seen = probe("c.wav")
    assert (seen["tags"]["time_reference"], seen["tags"]["title"]) == ("158760000", "Café")
    assert chapters(seen) == [(0.25, "Verse"), (0.5, "Solo")]
    assert struct.pack("<II", 100, 4099) in content("c.wav").partition(b"smpl")[2][:64]


def test_positions_in_samples_follow_a_new_rate(make_song, ffmpeg, again, probe):
    ffmpeg("-i", make_song(rate=24000), "-metadata", "LOOPSTART=1000", "a.flac")
    again("a.flac", "b.opus")
    assert probe("b.opus")["tags"]["loopstart"] == "2000"


def test_loudness_is_taken_out_of_ixml(make_song, again):
    xml = b"<BWFXML><LOUDNESS><LOUDNESS_VALUE>-9</LOUDNESS_VALUE></LOUDNESS><TAKE>2</TAKE></BWFXML>"
    change(make_song("a.wav"), lambda data: parts.with_chunks(data, chunk(b"iXML", xml)))
    assert again("a.wav", "b.wav") == []
    assert b"<BWFXML><TAKE>2</TAKE></BWFXML>" in content("b.wav")


def test_a_chunk_after_one_that_was_not_padded_is_found(make_song, again):
    after = chunk(b"abcd", b"odd")[:-1] + chunk(b"efgh", b"even")
    change(make_song("a.wav"), lambda data: parts.with_chunks(data, after=after))
    assert again("a.wav", "b.wav") == []
    assert content("b.wav").endswith(chunk(b"abcd", b"odd") + chunk(b"efgh", b"even"))


def test_an_aiff_keeps_its_chunks(make_song, again):
    marks = struct.pack(">HHIB", 1, 1, 22050, 3) + b"Hit"
    more = b"".join(
        chunk(*c, ">") for c in [(b"NAME", b"\x8et\x8e"), (b"MARK", marks), (b"APPL", b"abcd")]
    )
    change(make_song("a.aiff"), lambda data: parts.with_chunks(data, more))
    assert again("a.aiff", "b.aiff") == []
    assert more in content("b.aiff")


@pytest.mark.slow
@pytest.mark.parametrize("version", [2, 3, 4])
def test_an_mp3_keeps_every_kind_of_tag_byte_for_byte(ff, again, version):
    title, other, text = (b"TT2", b"XYZ", b"TXX") if version == 2 else (b"TIT2", b"XYZW", b"TXXX")
    kept = [(title, b"\0" + "Песня".encode("cp1251")), (other, bytes(range(200)))]
    front = parts.id3(version, kept[0], (text, b"\0replaygain_track_gain\0-7 dB"), kept[1])
    old_tags = parts.lyrics3(b"La la") + parts.id3v1(b"\xcf\xe5\xf1")
    end = parts.ape(Mood=b"calm", MP3GAIN_MINMAX=b"1,2") + old_tags
    ff("SONG -id3v2_version 0 a.mp3")
    change("a.mp3", lambda data: front + data + end)
    assert again("a.mp3", "b.mp3") == []
    result = content("b.mp3")
    assert result.startswith(front[:6]) and parts.id3(version, *kept)[10:] in result
    assert result.endswith(old_tags) and b"gain" not in result.lower()
    assert dict(apev2.APEv2("b.mp3")) == {"Mood": "calm"}
    assert len(read_audio("b.mp3").samples) == 48000


def test_the_tags_at_an_mp3s_end_reach_other_formats(ff, again):
    ff("SONG -id3v2_version 0 a.mp3")
    front = parts.id3(3, (b"TIT2", b"\0A title too long for the old kind of tag"))
    end = parts.ape(Mood=b"calm") + parts.lyrics3(b"La la") + parts.id3v1(b"A title", b"Zo\xeb")
    change("a.mp3", lambda data: front + data + end)
    assert again("a.mp3", "b.flac") == []
    assert {name: "".join(texts) for name, texts in flac.FLAC("b.flac").items()} == {
        "title": "A title too long for the old kind of tag",
        "mood": "calm",
        "lyrics": "La la",
        "artist": "Zoë",
        "date": "1999",
        "tracknumber": "7",
        "genre": "Rock",
    }


@pytest.mark.slow
def test_id3_frames_go_whole_wherever_id3_goes_and_are_named_elsewhere(ff, again):
    ff("SONG a.mp3")
    tags = id3.ID3("a.mp3")
    tags.add(id3.GEOB(0, "application/octet-stream", "", "Serato Markers2", b"\1\1cues"))
    tags.save()
    assert again("a.mp3", "b.aiff") == []
    assert mutagen.File("b.aiff")["GEOB:Serato Markers2"].data == b"\1\1cues"
    (note,) = again("a.mp3", "b.ogg")
    assert note.endswith(": the ID3 frame GEOB (Serato Markers2)")


def test_a_flac_keeps_its_blocks_and_its_comments_in_any_encoding(make_song, again, probe):
    entries = [b"TITLE=Caf\xe9", b"Artist=A", b"Artist=B"]
    untrue = [b"REPLAYGAIN_TRACK_PEAK=1", b"AccurateRipCRC=1234"]
    kept = [(2, b"abcdsecret"), (5, parts.cue_sheet(0, 22050, 66150)), (77, b"future")]
    blocks = [(4, parts.comments(*entries, *untrue)), *kept]
    change(make_song("a.flac"), lambda data: parts.with_blocks(data, *blocks))
    assert again("a.flac", "b.flac") == []
    result = content("b.flac")
    assert parts.comments(*entries)[4:] in result and len(sf.read("b.flac")[0]) == 66150
    assert all(bytes([kind]) + len(data).to_bytes(3) + data in result for kind, data in kept)
    (note,) = again("a.flac", "b.m4a")
    assert note.endswith("APPLICATION (abcd), the cue sheet, the FLAC block of type 77")
    assert chapters(probe("b.m4a")) == [(0, ""), (0.5, "")]
    assert mp4.MP4("b.m4a")["©ART"] == ["A", "B"]


@pytest.mark.slow
@pytest.mark.parametrize("codec", ["libvorbis", "libopus", "flac"])
def test_an_ogg_keeps_its_codec_comments_and_a_large_cover(ff, again, probe, codec):
    ff(f"SONG -c:a {codec} -metadata mine=kept -metadata R128_TRACK_GAIN=5 a.ogg")
    picture, tags = flac.Picture(), mutagen.File("a.ogg")
    picture.data = PNG + bytes(100_000)
    tags["metadata_block_picture"] = base64.b64encode(picture.write()).decode()
    tags.save()
    assert again("a.ogg", "b.ogg") == []
    result = mutagen.File("b.ogg")
    assert type(result) is type(tags) and "r128_track_gain" not in result
    assert all(result[name] == tags[name] for name in ("mine", "metadata_block_picture"))
    assert probe("b.ogg")["tags"]["mine"] == "kept" and len(read_audio("b.ogg").samples) == 48000


def test_the_wav_chunks_within_a_wavpack_file_count_too(ff, again):
    ff("SONG a.wv")
    change("a.wv", lambda data: parts.with_wav_header(data, chunk(b"iXML", b"<a/>")))
    assert again("a.wv", "b.wav") == [] and chunk(b"iXML", b"<a/>") in content("b.wav")
    assert again("a.wv", "b.wv") == ["b.wv: could not take from the song: the iXML chunk"]


@pytest.mark.slow
def test_an_m4a_keeps_its_atoms(ff, again):
    ff("SONG -metadata title=T a.m4a")
    change("a.m4a", lambda data: parts.with_atoms(data, parts.box(b"Xtra", b"rating"), b"udta"))
    tags = mp4.MP4("a.m4a")
    tags.update({"----:com.serato.dj:markers": b"cues", "----:com.apple.iTunes:iTunNORM": b"1"})
    tags.save()
    change("a.m4a", lambda data: data + parts.box(b"uuid", bytes(16) + b"<xmp/>"))
    for output in ("b.m4a", "b.mov"):  # The first is a graft, and the second a new file.
        assert again("a.m4a", output) == []
        assert set(mp4.MP4(output)) == {"©nam", "----:com.serato.dj:markers"}
        assert b"Xtrarating" in content(output) and b"<xmp/>" in content(output)
        assert content(output).index(b"moov") < content(output).index(b"mdat")
        assert len(read_audio(output).samples) == 48000
    (note,) = again("a.m4a", "b.mp3")
    assert note.endswith(": the uuid atom, the Xtra atom")


def test_a_matroska_file_keeps_attachments_editions_and_repeated_tags(ff, again, probe):
    Path("cover.png").write_bytes(PNG)
    Path("notes.txt").write_text("Liner notes")
    files = "-attach cover.png -attach notes.txt -metadata:s:t:0 mimetype=image/png"
    ff(f"SONG -c:a flac {files} -metadata:s:t:1 mimetype=text/plain -metadata:s:a mine=kept a.mka")
    make = parts.element
    inner = make("b6", make("73c4", b"\2"), make("91", b"\0"))
    edition = make("45b9", make("b6", make("73c4", b"\1"), make("91", b"\0"), inner))
    artists = [make("67c8", make("45a3", b"ARTIST"), make("4487", name)) for name in (b"A", b"B")]
    more = make("1043a770", edition) + make("1254c367", make("7373", *artists))
    change("a.mka", lambda data: parts.with_elements(data, more))
    assert again("a.mka", "b.mka") == []
    seen = probe("b.mka")
    assert [s["tags"].get("filename") for s in seen["streams"]] == [None, "cover.png", "notes.txt"]
    assert seen["tags"]["mine"] == "kept" and edition in content("b.mka")
    (note,) = again("b.mka", "c.flac")
    assert "the attachment notes.txt" in note and "the chapters' nesting" in note
    result = flac.FLAC("c.flac")
    assert (result["artist"], result["mine"], result.pictures[0].data) == (
        ["A", "B"],
        ["kept"],
        PNG,
    )


ROUND = ["m4b", "mp3", "flac", "mka", "opus", "aiff", "ogg", "wav", "mov"]


@pytest.mark.slow
def test_chapters_tags_and_cover_pass_through_every_format_in_turn(ff, again, probe):
    Path("marks").write_text(CHAPTERS, encoding="utf-8")
    ff("SONG -i marks -metadata title=歌 -metadata track=3/12 -metadata date=1999-03-04 0.m4a")
    tags = mp4.MP4(song := "0.m4a")
    tags.update({"covr": [mp4.MP4Cover(PNG, 14)], "----:com.apple.iTunes:Mine": b"kept"})
    tags.save()
    for count, extension in enumerate(ROUND, 1):
        previous, song = song, f"{count}.{extension}"
        assert again(previous, song) == []
        seen = probe(song)
        assert seen["tags"]["title"] == "歌", song
        if extension != "aiff":  # FFmpeg does not read its markers.
            assert chapters(seen) == [(0, "Intro"), (0.25, "Été")], song
    assert (
        dict(mp4.MP4(song)).items()
        >= {"trkn": [(3, 12)], "©day": ["1999-03-04"], "covr": [PNG]}.items()
    )
    assert probe(song)["tags"]["mine"] == "kept"


@pytest.mark.slow
@pytest.mark.parametrize("extension", ["wv", "caf", "w64", "au", "aac", "avi", "flv", "webm"])
def test_rarer_formats_take_tags_and_keep_them(ff, again, probe, extension):
    ff("SONG -metadata title=Été -metadata artist=X a.flac")
    assert again("a.flac", f"b.{extension}") == again(f"b.{extension}", f"c.{extension}") == []
    assert probe(f"c.{extension}")["tags"].items() >= {"title": "Été", "artist": "X"}.items()


def test_a_format_with_no_place_for_tags_names_them(ff, again):
    ff("SONG -metadata title=T -metadata artist=A a.flac")
    assert again("a.flac", "b.ac3") == [
        "b.ac3: could not take from the song: the tag title, the tag artist"
    ]


def test_a_fault_in_storing_loses_no_remix_and_is_told_by_the_comparison(ff, again, monkeypatch):
    monkeypatch.setattr("remixer.io.contents.flac.store", lambda *_: 1 / 0)
    ff("SONG -metadata title=T a.flac")
    assert again("a.flac", "b.flac") == ["b.flac: could not take from the song: the tag title"]
    assert sf.info("b.flac").frames == 48000


@pytest.mark.slow
@pytest.mark.parametrize("extension", ["wav", "aiff", "flac", "ogg", "m4a"])
def test_an_id3_tag_in_front_of_any_format_is_read_past_and_kept(ff, again, extension):
    ff(f"SONG {(song := f'a.{extension}')}")
    expected = read_audio(song).samples
    change(song, lambda data: parts.id3(3, (b"TIT2", b"\0My title")) + data)
    np.testing.assert_array_equal(read_audio(song).samples, expected)
    assert again(song, f"b.{extension}") == []
    assert b"My title" in content(f"b.{extension}")


def test_a_stem_gets_its_songs_tags_and_place_on_the_timeline(session, probe, caplog):
    with AudioWriter("stem.flac", 48000, 2, origin=open_audio("a.wav").origin) as writer:
        writer.write(np.zeros((100, 2)))
    assert probe("stem.flac")["tags"]["time_reference"] == "158760000"
    assert "the iXML chunk" in writer.left_out and not caplog.text
