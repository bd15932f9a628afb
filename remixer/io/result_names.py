"""The names of results: safe on any disk, and known again when a folder is searched."""

import re
from collections.abc import Iterable
from pathlib import Path

from remixer.io.stem_names import is_remix

BUILT_IN_RECIPES = ("clear", "karaoke", "implant")

_LONGEST_NAME_BYTES = 60
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *", re.IGNORECASE)  # Of Windows.
_OWN_LABEL = re.compile(
    r"\.vocals-(at|above)[+-][\d.]+LU|\.vocals-de-ess[\d.]+dB|\.ceiling[+-][\d.]+dBTP"
    r"|\.key[+-]\d[\d.]*(\.|$)|\.tempo[\d.]+x(\.|$)"
    r"|\.[^.]+-pan[+-]\d|\.[^.]+-(eq|[a-z]+-shelf|[a-z]+-pass)[\d.]+Hz"
    rf"|\.recipe-({'|'.join(BUILT_IN_RECIPES)}|[0-9a-f]{{8}})(\.|$)"
)
_ANY_LABEL = re.compile(rf"\.[^.]+([+-][\d.]+dB|-mute)(\.|$)|\.recipe-[^.]+|{_OWN_LABEL.pattern}")


def safe_name(stem: str) -> str:
    """A stem's name as part of a file's. It comes from a model or a user, so it may be anything.

    Example:
        >>> [safe_name(name) for name in ("Lead Vox", "../../x", "AUX", "")]
        ['Lead Vox', 'x', 'AUX_', 'stem']
    """
    name = re.sub(r'[\x00-\x1f\x7f-\x9f<>:"/\\|?*.]+', "_", stem).strip("_ ")
    name = name.encode(errors="replace")[:_LONGEST_NAME_BYTES].decode(errors="ignore").strip()
    return f"{name}_" if _DEVICES.fullmatch(name) else name.replace("?", "_") or "stem"


def safe_names(stems: Iterable[str]) -> dict[str, str]:
    """A `safe_name` for each stem, no two alike even where case is ignored."""
    names: dict[str, str] = {}
    for stem in stems:
        name = safe_name(stem)
        while name.casefold() in map(str.casefold, names.values()):
            name += "_"
        names[stem] = name
    return names


def in_words(label: str) -> str:
    """
    Example:
        >>> in_words(".recipe-clear.vocals+4.5dB.drums-mute")
        'clear, vocals +4.5dB, drums muted'
    """
    parts = (part.removeprefix("recipe-") for part in re.split(r"(?<!\d)\.|\.(?!\d)", label)[1:])
    return ", ".join(re.sub(r"(?=[+-]\d)", " ", part, count=1) for part in parts).replace(
        "-mute", " muted"
    )


def earlier_remixes(files: list[Path]) -> dict[Path, bool]:
    """The files that are named as `remix` names its own, and whether each lies beside its song.

    Any track can be in such a name, so `a.palm-mute.wav` counts only if a song `a` lies beside it.
    """
    songs, found = {(path.parent, path.stem) for path in files}, {}
    for path in files:
        name = path.stem
        starts = (at for at in range(len(name)) if _ANY_LABEL.match(name, at))
        titles = [name[:at] for at in starts]
        titles += [title.rpartition(" (")[0] for title in titles]  # It was named apart.
        has_its_song = any((path.parent, title) in songs for title in titles)
        if has_its_song or is_remix(name) or _OWN_LABEL.search(name):
            found[path] = has_its_song
    return found


def without_remixes(files: list[Path]) -> list[Path]:
    remixes = earlier_remixes(files)
    return [path for path in files if path not in remixes]
