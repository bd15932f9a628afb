"""Damaged bytes give a result or a one-line refusal, in bounded time and memory."""

import tracemalloc
import zlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from remixer import InputError
from remixer.io.reader import open_audio
from tests.fixtures import file_parts as parts
from tests.fixtures.fuzzing import OUTPUTS, Bench, seeds

NAMES = ["daw.wav", "tagged.mp3", "old.mp3", "blocks.flac", "video.mov", "rf64.wav", "wrapped.wv"]
NAMES += [f"carried{extension}" for extension in OUTPUTS]
SIZES = [bytes(4), b"\xff" * 4, b"\xff" * 8, b"\x7f" * 4, b"\0\0\0\1", b"\1\0\0\0"]

edits = st.lists(
    st.tuples(st.integers(0, 4000), st.sampled_from(SIZES) | st.binary(min_size=1, max_size=4)),
    min_size=1,
    max_size=12,
)


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    return Bench(tmp_path_factory.mktemp("bench"))


@pytest.fixture(scope="module")
def files(bench, ffmpeg):
    made = seeds(bench, ffmpeg)
    bench.exercise(made["daw.wav"])  # So that imports are not counted as memory.
    return made


def peak_bytes(work, *arguments):
    work(*arguments)  # The interpreter grows some things only once, such as its table of strings.
    tracemalloc.start()
    try:
        work(*arguments)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=15)
@given(edits=edits, cut=st.integers(0, 4000) | st.just(0), output=st.sampled_from(OUTPUTS))
def test_a_damaged_file_is_parsed_and_then_read_or_refused(bench, files, name, edits, cut, output):
    data = bytearray(files[name])
    for at, new in edits:
        at %= len(data)
        data[at : at + len(new)] = new
    damaged = bytes(data[: len(data) - cut % len(data)])
    assert peak_bytes(bench.exercise, damaged, [output]) < 5_000_000
    try:
        assert next(open_audio(song := bench.folder / "song").blocks()).size
    except InputError as error:
        assert str(error).startswith(f"{song}: ") and "\n" not in str(error)


def test_an_id3_frame_is_not_unpacked_to_any_size(bench):
    packed = (1 << 24).to_bytes(4) + zlib.compress(bytes(1 << 24), 1)
    tag = bytearray(parts.id3(3, (b"TIT2", packed)))
    tag[19] = 0x80
    assert peak_bytes(bench.exercise, bytes(tag), [".mp3", ".flac"]) < 5_000_000
