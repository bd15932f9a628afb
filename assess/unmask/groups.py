"""Which tracks form a subgroup: by their folder, by the user's word, or by their names."""

import fnmatch
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from remixer.core.errors import UsageError

Groups = dict[str, tuple[str, ...]]

# The first match wins: a bass drum is a drum, a synth bass a bass, a guitar's room a guitar.
_INSTRUMENTS = (
    ("vocals", "vocal|vox|voc|voice|[a-z]*vox|bv|bgv|lv|choir|harmony|harmonies|singer|adlib|rap"),
    (
        "drums",
        "[a-z]*drum|kit|kick|kik|bd|snare|snr|sd|tom|hat|hihat|hh|overhead|cymbal|ride|crash"
        "|perc|percussion|clap|shaker|tamb|tambourine|conga|bongo|cowbell|cajon",
    ),
    ("bass", "bass|bassline|sub|808"),
    ("guitars", "guitar|[ae]?gtr|gt|guit|banjo|mandolin|ukulele"),
    ("keys", "key|keyboard|piano|pno|organ|hammond|rhodes|wurli|wurlitzer|clav|synth|pad"),
    ("strings", "string|violin|viola|cello|fiddle"),
    ("horns", "horn|brass|sax|saxophone|trumpet|trombone|tuba|flute|clarinet|oboe|bassoon"),
    ("drums", "oh|room|beat"),
)


def guess_group(track: str) -> str | None:
    """Name a track's family of instruments from the words in its name.

    Example:
        >>> [guess_group(name) for name in ("12_LeadVox", "Bass Drum", "08_BassDI", "Atom")]
        ['vocals', 'drums', 'bass', None]
    """
    words = name_words(track)
    for group, pattern in _INSTRUMENTS:
        if any(re.fullmatch(f"({pattern})s?", word) for word in words):
            return group
    return None


def name_words(track: str) -> list[str]:
    """Split a name into words and numbers, in lower case, also where a capital starts one."""
    words = re.findall(r"[A-Z]+s?(?![a-z])|[A-Z]?[a-z]+|[0-9]+|[^\W_A-Za-z0-9]+", track)
    return [word.lower() for word in words]


def choose_groups(
    tracks: Sequence[str],
    *,
    folders: Mapping[str, str],
    given: Mapping[str, Sequence[str]],
    guess: bool,
) -> Groups:
    """Sort tracks into groups. What is given outranks a track's folder, and that a guess.

    Args:
        tracks: Every track's name.
        folders: The subfolder of each track that is in one.
        given: Names or patterns such as `*gtr*`, for each group.
        guess: Whether to guess for the tracks that are left.

    Raises:
        UsageError: A pattern matches no track, or two groups claim one track.
    """
    claimed: dict[str, str] = {}
    for group, patterns in given.items():
        for pattern in [patterns] if isinstance(patterns, str) else patterns:
            for track in matching_tracks(pattern, tracks):
                if claimed.setdefault(track, group) != group:
                    raise UsageError(f"{track!r} is in two groups, {claimed[track]} and {group}")
    groups: Groups = {}
    for track in tracks:
        chosen = claimed.get(track) or folders.get(track) or (guess_group(track) if guess else None)
        if chosen:
            groups[chosen] = (*groups.get(chosen, ()), track)
    return groups


def matching_tracks(pattern: str, tracks: Sequence[str]) -> list[str]:
    """Find the track with a name, else those that fit it as a wildcard, else those containing it.

    Raises:
        UsageError: There is none.
    """
    wanted = _plain(pattern)
    found = (
        same_name(pattern, tracks)
        or [track for track in tracks if fnmatch.fnmatchcase(_plain(track), wanted)]
        or [track for track in tracks if wanted and wanted in _plain(track)]
        or same_name(pattern.rpartition(".")[0], tracks)  # A file's name was given.
    )
    if not found:
        raise UsageError(f"no track is called {pattern!r}; there are {', '.join(tracks)}")
    return found


def same_name(name: str, tracks: Iterable[str]) -> list[str]:
    """Find a name as it is, or else whatever its letter case, spacing and Unicode form."""
    alike = [track for track in tracks if _plain(track) == _plain(name)]
    return [name] if name in alike else alike


def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
