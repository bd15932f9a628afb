"""Native Instruments' Stems file: an MP4 of a mix and its four stems, which DJ programs load.

Only the mix's track is enabled, so that an ordinary player plays the song. A `stem` atom in
`moov/udta` holds JSON with the stems' names and colours, and settings for their sum.
"""

import errno
import heapq
import json
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import av
from av.stream import Disposition

from remixer.core.errors import system_cause
from remixer.io.contents import mp4_layout
from remixer.io.contents.mp4_boxes import Box, read_movie

TRACKS = ("mixture", "drums", "bass", "other", "vocals")

_COLOURS = ("#009E73", "#D55E00", "#CC79A7", "#56B4E9")  # The customary ones.
# These stems come from a finished master, so their sum needs no mastering.
_MASTERING = {
    "compressor": {
        "enabled": False,
        "ratio": 3,
        "output_gain": 0.5,
        "release": 0.3,
        "attack": 0.003,
        "input_gain": 0.5,
        "threshold": 0,
        "hp_cutoff": 300,
        "dry_wet": 50,
    },
    "limiter": {"enabled": False, "release": 0.05, "threshold": 0, "ceiling": -0.35},
}


def stem_names(path: Path) -> list[str]:
    """What a Stems file calls its stems; none if it does not say."""
    with suppress(ValueError, TypeError, KeyError, RecursionError), path.open("rb") as file:
        stems = json.loads(read_movie(file)[0].one(b"udta", b"stem").data.rstrip(b"\0"))["stems"]
        return [str(stem["name"])[:40] for stem in stems][:4]
    return []


def join_tracks(tracks: Mapping[str, Path], path: Path) -> None:
    """Join an `.m4a` file for each of `TRACKS`, without encoding again, under the mix's tags.

    Raises:
        OSError: The file cannot be written.
    """
    try:
        _mux(tracks, path)
    except av.FFmpegError as error:
        raise OSError(errno.EIO, system_cause(error)) from error
    movie, mixture = mp4_layout.take_apart(path), mp4_layout.take_apart(tracks["mixture"])
    assert movie and mixture  # Both are plain files of FFmpeg's.
    user_data = [box for box in mixture.box.one(b"udta").children if box.kind != b"stem"]
    movie.box.remove(b"udta")
    movie.box.children.append(Box(b"udta", children=[*user_data, _stem_atom()]))
    mp4_layout.write(path, movie)


def _mux(tracks: Mapping[str, Path], path: Path) -> None:
    with ExitStack() as stack:
        inputs = [stack.enter_context(av.open(f"file:{tracks[name]}")) for name in TRACKS]
        sounds = [each.streams.audio[0] for each in inputs]
        # On this clock the edit list gives the length to the sample.
        options = {"movie_timescale": str(sounds[0].codec_context.rate)}
        output = stack.enter_context(
            av.open(f"file:{path}", "w", format="ipod", container_options=options)
        )
        copies = [output.add_stream_from_template(sound, opaque=True) for sound in sounds]
        for name, copy in zip(TRACKS, copies, strict=True):
            copy.disposition = Disposition.default if name == "mixture" else Disposition(0)
            copy.metadata["handler_name"] = name.capitalize()

        def packets(index: int) -> Iterator["av.Packet[Any]"]:
            for packet in inputs[index].demux(sounds[index]):
                if packet.size:
                    packet.stream = copies[index]
                    yield packet

        for packet in heapq.merge(*map(packets, range(len(TRACKS))), key=lambda p: p.dts or 0):
            output.mux(packet)


def _stem_atom() -> Box:
    stems = [
        {"name": name.capitalize(), "color": colour}
        for name, colour in zip(TRACKS[1:], _COLOURS, strict=True)
    ]
    content = {"version": 1, "mastering_dsp": _MASTERING, "stems": stems}
    return Box(b"stem", json.dumps(content).encode())
