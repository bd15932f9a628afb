"""The annotation of a Sun AU file: free text, which FFmpeg writes as lines of `name=text`."""

from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

from remixer.io.contents import tag_names
from remixer.io.contents.items import Item, in_form, legible, texts_of
from remixer.io.contents.splice import read_at, rewrite, to_the_end

_HEADER_BYTES = 24


def read(file: BinaryIO, start: int) -> list[Item]:
    size = int.from_bytes(read_at(file, start + 4, 4)) - _HEADER_BYTES
    annotation = read_at(file, start + _HEADER_BYTES, size).rstrip(b"\0")
    lines = [line.partition("=") for line in legible(annotation).split("\n")]
    pairs = [(name, text) if equals else ("comment", name) for name, equals, text in lines]
    facts = tuple(fact for name, text in pairs for fact in tag_names.tags(name, text))
    return [Item("au", b"", annotation, facts)] if annotation else []


def store(path: Path, items: Sequence[Item]) -> None:
    own = in_form(items, "au")
    lines = [item.data for item in own]
    for name, texts in texts_of(items, own).items():
        lines.append(f"{tag_names.names_of(name).ffmpeg or name}={'; '.join(texts)}".encode())
    annotation = b"\n".join(line for line in lines if own or b"\n" not in line)
    annotation += bytes(8 - len(annotation) % 8)
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
    audio = to_the_end(path, int.from_bytes(header[4:8]))
    offset = (_HEADER_BYTES + len(annotation)).to_bytes(4)
    rewrite(path, [header[:4], offset, header[8:], annotation, audio])
