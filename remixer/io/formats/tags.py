"""Carrying tags and cover art from a song to its remix."""

import errno
import logging
import re
from pathlib import Path
from typing import Any

from remixer.io.formats.sndfile_reader import open_sound_file
from remixer.io.source import Origin

logger = logging.getLogger(__name__)

_TEXT_FIELDS = ("title", "artist", "album", "date", "genre", "comment", "copyright", "track")
# Levels, gapless counts, fingerprints and encoder statistics describe the old samples.
_STALE = re.compile(
    r"replaygain|r128_|^rg_|mp3gain|itunnorm|itunsmpb|^rva[2d]|^rgad|acoustid_fingerprint"
    r"|^(tsse|tlen|encoder|©too|duration|bps|major_brand|minor_version|compatible_brands)(-eng)?$"
    r"|^number_of_|^_statistics|channel_mask",
    re.IGNORECASE,
)
_TAGGED_CONTAINERS = ("wav", "aiff", "flac", "wv", "ogg", "mp3", "ipod", "mp4", "mov")


def still_holds(tag_name: str) -> bool:
    """Whether a tag is still true once the samples have changed."""
    return not _STALE.search(tag_name)


def text_tags(origin: Origin) -> dict[str, str]:
    """Title, artist and the like, which every container's own writer can store."""
    if origin.extension == ".wav" and _read(origin.path) is None and origin.codec.isupper():
        with open_sound_file(origin.path) as file:  # Spares the import of PyAV.
            found = file.copy_metadata()
        found["track"] = found.get("tracknumber", "")
    else:
        from remixer.io.formats.ffmpeg_reader import container_tags

        found = container_tags(origin)
    return {field: found[field] for field in _TEXT_FIELDS if found.get(field)}


def copy_tags(origin: Origin, path: Path, container: str, text: dict[str, str]) -> None:
    """Copy every tag between files of one tag format, and the common ones between others.

    Raises:
        OSError: The disk is full.
    """
    if container not in _TAGGED_CONTAINERS:
        return
    old = _read(origin.path)
    if old is None and (not text or container not in ("flac", "ogg", "aiff", "mp3")):
        return  # Nothing to carry, or the encoder has written it already.
    import mediafile

    try:
        new = mediafile.MediaFile(path)
        if old is not None and _tag_format(old) == _tag_format(new):
            _copy_verbatim(old.mgfile, new.mgfile)
            new.id3v23 = _tag_format(old) == "ID3Tags" and old.mgfile.tags.version < (2, 4)
            if _tag_format(old) == "VComment":  # FLAC keeps pictures outside its comments.
                new.images = old.images
        else:
            _set_text(new, text)
            for field in mediafile.MediaFile.fields() if old else ():
                if field != "art" and still_holds(field) and (value := getattr(old, field)):
                    setattr(new, field, value)
        if new.id3v23:
            new.mgfile.tags.update_to_v23()
        new.mgfile.save(**({"v2_version": 3} if new.id3v23 else {}))
    except Exception as error:  # Tags come in endless shapes, and none is worth losing a remix.
        cause = error.__cause__ or error.__context__
        if isinstance(cause, OSError) and cause.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise cause from None
        logger.warning("%s: not all of its tags could be carried over (%s)", origin.path, error)


def _read(path: Path) -> Any:
    """The file's tags, or None if it has none that mediafile can read."""
    import mediafile

    try:
        tagged = mediafile.MediaFile(path)
    except mediafile.UnreadableFileError:
        return None
    return tagged if tagged.mgfile.tags or getattr(tagged.mgfile, "pictures", None) else None


def _tag_format(tagged: Any) -> str:
    families = {"ID3Tags", "VComment", "MP4Tags", "APEv2"}
    return next(
        (k.__name__ for k in type(tagged.mgfile.tags).__mro__ if k.__name__ in families), ""
    )


def _copy_verbatim(old: Any, new: Any) -> None:
    for name in set(filter(still_holds, new.tags.keys())):  # The encoder's rough copies.
        del new.tags[name]
    for name, value in old.tags.items():
        if still_holds(name) and name.lower() != "metadata_block_picture":
            new.tags[name] = value


def _set_text(tagged: Any, text: dict[str, str]) -> None:
    for field, value in text.items():
        if field not in ("date", "track"):
            setattr(tagged, "comments" if field == "comment" else field, value)
        elif number := re.match(r"\d+", value):
            setattr(tagged, "year" if field == "date" else field, int(number[0]))
