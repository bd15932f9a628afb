"""What each format calls the same tag, and which tags a remix makes untrue."""

import re
from typing import NamedTuple

from remixer.io.contents.items import Tag


class Names(NamedTuple):
    """One tag in each format. Where it is empty, the tag is stored under a name of free choice."""

    common: str
    """Its Vorbis comment, in lower case."""
    id3: str = ""
    mp4: str = ""
    info: str = ""
    """In a WAV file's INFO list."""
    ffmpeg: str = ""
    free: str = ""
    """The name of free choice that taggers have agreed on, for ID3 and MP4."""
    others: tuple[str, ...] = ()
    """Understood, but not written."""


_TABLE = (
    Names("title", "TIT2", "©nam", "INAM", others=("displayname",)),
    Names("artist", "TPE1", "©ART", "IART", others=("author", "©aut")),
    Names("album", "TALB", "©alb", "IPRD"),
    Names("albumartist", "TPE2", "aART", "", "album_artist", others=("album artist",)),
    Names("date", "TDRC", "©day", "ICRD", others=("year", "wm/year", "date_released")),
    Names("genre", "TCON", "©gen", "IGNR"),
    Names("comment", "COMM", "©cmt", "ICMT", others=("comments",)),
    Names("copyright", "TCOP", "cprt", "ICOP", others=("©cpy",)),
    Names("tracknumber", "TRCK", "", "ITRK", "track", others=("iprt", "part_number")),
    Names("tracktotal", others=("totaltracks", "total_parts")),
    Names("discnumber", "TPOS", "", "", "disc"),
    Names("disctotal", others=("totaldiscs",)),
    Names("composer", "TCOM", "©wrt", "IMUS", others=("©com",)),
    Names("lyrics", "USLT", "©lyr", others=("unsyncedlyrics", "wm/lyrics")),
    Names("lyricist", "TEXT", free="LYRICIST"),
    Names("conductor", "TPE3", free="CONDUCTOR"),
    Names("remixer", "TPE4", free="REMIXER"),
    Names("engineer", info="IENG", free="ENGINEER"),
    Names("technician", info="ITCH"),
    Names("keywords", mp4="keyw", info="IKEY"),
    Names("subject", info="ISBJ"),
    Names("grouping", "TIT1", "©grp"),
    Names("subtitle", "TIT3", free="SUBTITLE"),
    Names("discsubtitle", "TSST", free="DISCSUBTITLE"),
    Names("description", mp4="desc", others=("©des",)),
    Names("synopsis", mp4="ldes"),
    Names("show", mp4="tvsh"),
    Names("work", mp4="©wrk"),
    Names("bpm", "TBPM", "tmpo", "IBPM", others=("tempo",)),
    Names("initialkey", "TKEY", others=("initial_key", "key signature")),
    Names("mood", "TMOO", free="MOOD"),
    Names("language", "TLAN", "", "ILNG", free="LANGUAGE"),
    Names("media", "TMED", "", "IMED", free="MEDIA"),
    Names("source", info="ISRC"),
    Names("isrc", "TSRC", free="ISRC"),
    Names("label", "TPUB", "", "", "publisher", "LABEL", ("organization",)),
    Names("encodedby", "TENC", "", "", "encoded_by", others=("encoded-by",)),
    Names("compilation", "TCMP", "cpil"),
    Names("originaldate", "TDOR"),
    Names("originalartist", "TOPE"),
    Names("originalalbum", "TOAL"),
    Names("releasedate", "TDRL"),
    Names("website", "WOAR"),
    Names("license", "WCOP", free="LICENSE"),
    Names("titlesort", "TSOT", "sonm"),
    Names("artistsort", "TSOP", "soar"),
    Names("albumsort", "TSOA", "soal"),
    Names("albumartistsort", "TSO2", "soaa"),
    Names("composersort", "TSOC", "soco"),
    Names("location", others=("©xyz",)),
    Names("encoder", "TSSE", "©too", others=("©swr", "©enc", "software")),
    Names("catalognumber", free="CATALOGNUMBER"),
    Names("barcode", free="BARCODE"),
    Names("asin", free="ASIN"),
    Names("acoustid_id", free="Acoustid Id"),
    Names("musicbrainz_trackid", "UFID", free="MusicBrainz Track Id"),
    Names("musicbrainz_albumid", free="MusicBrainz Album Id"),
    Names("musicbrainz_artistid", free="MusicBrainz Artist Id"),
    Names("musicbrainz_albumartistid", free="MusicBrainz Album Artist Id"),
    Names("musicbrainz_releasegroupid", free="MusicBrainz Release Group Id"),
    Names("musicbrainz_releasetrackid", free="MusicBrainz Release Track Id"),
    Names("musicbrainz_workid", free="MusicBrainz Work Id"),
)
_BY_COMMON_NAME = {names.common: names for names in _TABLE}
_COMMON_NAMES = {
    spelling.lower(): names.common for names in _TABLE for spelling in (*names[:-1], *names.others)
} | {"isrc": "isrc", "track number": "tracknumber"}  # INFO's ISRC is another thing.
_INFO_NAMES = {names.info: names.common for names in _TABLE if names.info}
TOTALS = {"tracknumber": "tracktotal", "discnumber": "disctotal"}
COUNTED_IN_SAMPLES = ("loopstart", "looplength", "loopend", "time_reference")

_UNTRUE = re.compile(
    # Levels
    r"replay_?gain|r128_|^rg_|mp3gain|itunnorm|loudness|lufs|dynamic.?range|^averagelevel"
    r"|^(true|sample|max)?.?peak.?(value|level|amplitude)?$"
    # Checksums and fingerprints
    r"|md5|checksum|(^|[^a-z])(crc|sha-?\d)|accuraterip.?(crc|result|count|total|offset)"
    r"|^ctdb|fingerprint"
    # The old encoding
    r"|itunsmpb|^encod(er|ing).?(options|settings|params)?$|^(duration|bps)(-eng)?$|channel_mask"
    r"|^number_of_(frames|bytes)|^_statistics|^(major_brand|minor_version|compatible_brands)$"
    r"|^wmfsdk|^isvbr$|^deviceconformance",
    re.IGNORECASE,
)


def common_name(spelling: str) -> str:
    return _COMMON_NAMES.get(spelling.lower(), spelling) or "untitled"


def info_name(identifier: str) -> str:
    return _INFO_NAMES.get(identifier) or common_name(identifier)


def names_of(common: str) -> Names:
    return _BY_COMMON_NAME.get(common) or Names(common)


def still_holds(spelling: str) -> bool:
    """Whether a tag is still true once the samples have changed."""
    return not _UNTRUE.search(common_name(spelling))


def tags(spelling: str, *texts: str) -> tuple[Tag, ...]:
    """The facts that a tag states. A track's `3/12` is two of them.

    Example:
        >>> tags("TRCK", "3/12")
        (Tag(name='tracknumber', text='3'), Tag(name='tracktotal', text='12'))
    """
    name = common_name(spelling)
    found = []
    for text in texts:
        if name in TOTALS and re.fullmatch(r"\d*/\d+", text):
            text, total = text.split("/")
            found += [Tag(name, text), Tag(TOTALS[name], total)]
        else:
            found.append(Tag(name, text))
    return tuple(tag for tag in found if tag.text.strip())


def with_totals_joined(texts: dict[str, list[str]]) -> dict[str, list[str]]:
    """For formats that write a track's number and the total as `3/12`."""
    joined = dict(texts)
    for name, total in TOTALS.items():
        if name in texts and total in texts and (texts[name][0] + texts[total][0]).isdecimal():
            joined[name] = [f"{texts[name][0]}/{joined.pop(total)[0]}"]
    return joined
