"""Stimuli that are ready to be rated: a folder for each song, and a file for each condition."""

import logging
from pathlib import Path

from anchors.conditions import find_reference, split_offset
from anchors.listening.designs import Design
from anchors.listening.material import Versions
from anchors.listening.study import FILE_NAME
from anchors.stimuli.bursts import REFERENCE_BURST
from anchors.stimuli.excerpts import choose_window, excerpt
from assess.signals import Signal, stem_signals
from remixer.core.errors import InputError
from remixer.core.input_limits import MAX_TRACKS
from remixer.io.finding import audio_files
from remixer.io.reader import open_audio
from remixer.io.stem_folders import open_stems

logger = logging.getLogger(__name__)

LONGEST_WHOLE_S = 30
DEFAULT_EXCERPT_S = 10

_ANCHORED_SCALES = ("quality", "balance")


def find_song_folders(source: Path) -> list[Path]:
    """The folder itself if it holds audio, and otherwise those directly inside it that do."""
    if audio_files(source):
        return [source]
    folders = dict.fromkeys(path.parent for path in audio_files(source, recursive=True))
    found = [one for one in folders if one.parent == source and not (one / FILE_NAME).exists()]
    if not found:
        raise InputError(source, "has no audio files, in it or in the folders directly inside it")
    return found


def read_versions(
    folder: Path, song: str, design: Design, *, reference: str | None, excerpt_s: float | None
) -> list[Versions]:
    """Read a song's folder, aligning the sounds that will be played side by side.

    Raises:
        InputError: A file cannot be read, or the design's reference is missing.
    """
    files: dict[str, Path] = {}
    for path in audio_files(folder):
        if (twin := files.setdefault(path.stem.casefold(), path)) != path:
            raise InputError(folder, f"has one condition twice: {twin.name} and {path.name}")
    files = {path.stem: path for path in files.values()}
    if len(files) > MAX_TRACKS:
        raise InputError(folder, f"has {len(files)} sounds, above the limit of {MAX_TRACKS}")
    references = _references(files, reference) if design.has_reference else {}
    if design.has_reference and not references:
        raise InputError(
            folder,
            f"has no file named {reference or 'reference'}: say which it is with --reference, "
            "or choose --design multi or absolute",
        )
    first = next(iter(references.values()), next(iter(files)))
    signals = _read(files, first, design)
    signals = _excerpts({first: signals[first]} | signals, excerpt_s, folder)
    signals = {name: signals[name] for name in files}
    if not references or None in references:
        return [Versions(song, None, signals, references.get(None))]
    return [_at_offset(song, signals, offset_db, name) for offset_db, name in references.items()]


def _references(files: dict[str, Path], chosen: str | None) -> dict[float | None, str]:
    """The reference, or one for each offset where they are named as `remix anchors` names them."""
    if name := find_reference(files, chosen):
        return {None: name}
    if chosen is None and REFERENCE_BURST in files:
        return {None: REFERENCE_BURST}
    split = {name: split_offset(name) for name in files}
    return {at: name for name, (plain, at) in split.items() if find_reference([plain], chosen)}


def _read(files: dict[str, Path], first: str, design: Design) -> dict[str, Signal]:
    if design.name == "absolute":
        return {name: Signal.read(path) for name, path in files.items()}
    like = open_audio(files[first]) if design.has_reference else None
    length = sum(map(len, like.blocks())) if like and design.name == "remix" else None
    return stem_signals(open_stems(files, like=like, length=length))


def _excerpts(
    signals: dict[str, Signal], excerpt_s: float | None, folder: Path
) -> dict[str, Signal]:
    """Sounds of one length are taken for versions of one song, and cut where the first is."""
    windows: dict[int, slice] = {}
    cut = dict(signals)
    for name, signal in signals.items():
        if signal.length > (excerpt_s or LONGEST_WHOLE_S) * signal.rate_hz:
            if signal.length not in windows:
                windows[signal.length] = choose_window(signal, excerpt_s or DEFAULT_EXCERPT_S)
            cut[name] = excerpt(signal, windows[signal.length])
    if windows and excerpt_s is None:
        message = "%s: sounds over %d s were cut to %d s; --excerpt sets their length"
        logger.warning(message, folder, LONGEST_WHOLE_S, DEFAULT_EXCERPT_S)
    return cut


def _at_offset(
    song: str, signals: dict[str, Signal], offset_db: float | None, reference: str
) -> Versions:
    """A file with no offset in its name serves every offset."""
    split = [(*split_offset(name), signal) for name, signal in signals.items()]
    sounds = {name: signal for name, at, signal in split if at is None}
    sounds |= {name: signal for name, at, signal in split if at == offset_db}
    anchors = {scale: sounds.pop(scale) for scale in _ANCHORED_SCALES if scale in sounds}
    return Versions(song, offset_db, sounds, split_offset(reference)[0], anchors)
