"""The header packets of Vorbis, Opus and FLAC in Ogg."""

from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

from mutagen import MutagenError
from mutagen.ogg import OggPage

from remixer.io.contents import vorbis_comments as comments
from remixer.io.contents.items import Item, in_form, opaque

_FLAC = b"\x7fFLAC"
_FLAC_STREAMINFO = 17  # Bytes into the first packet; 7 and 8 count the other headers.
# How a codec's first packet starts, and how its second, which holds the comments, does.
_PREFIXES = {b"\x01vorbis": b"\x03vorbis", b"OpusHead": b"OpusTags", b"Speex   ": b""}


def read(file: BinaryIO, start: int) -> list[Item]:
    """The comments of the first sound, and of any that is chained to it."""
    file.seek(start)
    links = [list(_items(packets)) for _, packets in _headers(file)]
    first = links[0] if links else []
    known = set(first)
    is_new = any(item not in known for link in links[1:] for item in link)
    return first + [opaque("the tags of the files joined to it")] * is_new


def is_plain(file: BinaryIO, start: int) -> bool:
    """Whether the file starts with one stream alone, so that it has no other tracks."""
    file.seek(start)
    return not any(page.first for page in islice(_pages(file), 1, 2))


def store(path: Path, items: Sequence[Item]) -> None:
    with path.open("r+b") as file:
        pages, (first, *packets) = next(_headers(file))
        own = in_form(items, "vorbis", "vorbis picture", *["flac"] * first.startswith(_FLAC))
        if first.startswith(_FLAC):
            header = comments.extend(packets[0][4:], items, own, pictures=True)
            blocks = [(item.key[0], item.data) for item in in_form(own, "flac")]
            packets = comments.pack_blocks([(comments.COMMENTS, header), *blocks])
            if not packets or packets[0][4:] != header:
                return  # Too large for a block.
            pages[0].packets = [first[:7] + len(packets).to_bytes(2) + first[9:]]
            file.seek(0)
            file.write(pages[0].write())
        else:
            prefix = _prefix(first) or b""
            header = comments.extend(packets[0][len(prefix) :], items, own, pictures=True)
            packets[0] = prefix + header
        OggPage.replace(file, pages[1:], OggPage.from_packets(packets, 1))


def _prefix(first: bytes) -> bytes | None:
    return next((prefix for mark, prefix in _PREFIXES.items() if first.startswith(mark)), None)


def _items(packets: list[bytes]) -> Iterator[Item]:
    first, *others = packets
    if first.startswith(_FLAC):
        blocks = [(packet[0] & ~comments.LAST_BLOCK, packet[4:]) for packet in others if packet]
        yield from comments.block_items([(comments.STREAMINFO, first[_FLAC_STREAMINFO:]), *blocks])
    elif others:
        header = others[0][len(_prefix(first) or b"") :]
        yield from comments.read(header)
        rest = comments.split(header)[2]
        if first.startswith(b"Opus") and rest and rest[0] & 1:  # RFC 7845, section 5.2.
            yield opaque("the data that follows its tags")


def _pages(file: BinaryIO) -> Iterator[Any]:
    while True:
        try:
            yield OggPage(file)
        except (EOFError, MutagenError):
            return


def _headers(file: BinaryIO) -> Iterator[tuple[list[Any], list[bytes]]]:
    """The header pages and packets of each sound in turn."""
    pages: list[Any] = []
    packets: list[bytearray] = []
    for page in _pages(file):
        if page.first and not pages and page.packets:
            if page.packets[0].startswith(_FLAC) or _prefix(page.packets[0]) is not None:
                pages, packets = [page], [bytearray(page.packets[0])]
        elif pages and page.serial == pages[0].serial:
            pages.append(page)
            for count, packet in enumerate(page.packets):
                if count or not page.continued:
                    packets.append(bytearray())
                packets[-1] += packet
            if page.complete and (count := _header_count(packets)):
                yield pages, [bytes(packet) for packet in packets[:count]]
                pages = []


def _header_count(packets: list[bytearray]) -> int:
    """How many of the packets are headers, or 0 if more are to come."""
    if packets[0].startswith(_FLAC):
        # The last block has its top bit set, and so does a frame of audio, which starts with 0xFF.
        last = packets[-1][:1] if len(packets) > 1 else b""
        return sum(not p.startswith(b"\xff") for p in packets) if last >= b"\x80" else 0
    count = 3 if packets[0].startswith(b"\x01vorbis") else 2
    return count if len(packets) >= count else 0
