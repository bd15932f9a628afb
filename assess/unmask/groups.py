"""Which tracks form a subgroup: by their folder, by the user's word, or by their names."""

import fnmatch
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from remixer.core.errors import UsageError
from remixer.io.stem_names import instrument_family

Groups = dict[str, tuple[str, ...]]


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
        chosen = (
            claimed.get(track)
            or folders.get(track)
            or (instrument_family(track) if guess else None)
        )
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
