"""Decodes recordings into the library. What is there already is left alone."""

import logging
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from remixer.core.audio import Audio, Samples, to_mono
from remixer.core.errors import InputError
from remixer.dsp.resample import resample
from remixer.dsp.stft import istft, stft
from remixer.io.reader import open_audio
from remixer.io.stem_folders import read_stems
from remixer.separators.features import RATE_HZ
from training import effects, packages
from training.library import store

logger = logging.getLogger(__name__)

_MOST_MUSIC_S = 130  # Of one piece: the rest mostly repeats it.
_MOST_SPEECH_S = 75  # Of one speaker.
_LEAST_MUSIC_BYTES = 500_000  # Smaller files are sound effects.
_SOUND_SUFFIXES = (".ogg", ".opus", ".wav")
_NOT_BACKING = ("_fast", "static-radio", "alex-beroza")  # Repeats, noise, scraps of voice.


def decoded(song: Path | Audio, most_s: float = np.inf) -> Samples:
    """The start of a recording, in stereo at the networks' rate."""
    source = open_audio(song)
    blocks, count = [], 0
    for block in source.blocks():
        blocks.append(block[:, [0, min(1, source.channels - 1)]])
        if (count := count + len(block)) > most_s * source.rate_hz:
            break
    return resample(np.concatenate(blocks), source.rate_hz, RATE_HZ)


def with_top_octaves(voice: Samples) -> Samples:
    """Continue a band-limited voice upward with copies of its highest band.

    Most free singing stops at 8 kHz, and would teach that nothing higher is ever a voice.
    """
    spectra = stft(voice, size=512, hop=256)
    level_db = 10 * np.log10(np.square(np.abs(spectra)).mean(axis=0) + 1e-12)
    edge = int(np.flatnonzero(level_db > np.median(level_db[23:46]) - 28)[-1]) - 4
    if not 40 < edge < 150:
        return voice
    span = edge // 3 // 2 * 2  # An even shift keeps successive frames in phase.
    for start in range(edge, spectra.shape[1], span):
        band = spectra[:, start : start + span]
        band[:] = 0.55 * spectra[:, start - span : start - span + band.shape[1]]
    return np.asarray(istft(spectra, size=512, hop=256, length=len(voice)), dtype=np.float32)


def _without_pauses(voice: Samples) -> Samples:
    sounding = np.flatnonzero(np.abs(voice) > 0.03 * np.abs(voice).max())
    return voice[max(sounding[0] - 1500, 0) : sounding[-1] + 3000] if len(sounding) else voice


def _store_voice(target: Path, paths: Iterable[Path], most_s: float = np.inf) -> None:
    if target.exists():
        return
    lines: list[Samples] = []
    for path in paths:
        try:
            lines.append(effects.unit_level(_without_pauses(to_mono(decoded(path)))))
        except InputError as error:  # A few of the packages' thousands of lines are malformed.
            logger.info("left out %s", error)
        if sum(map(len, lines)) > most_s * RATE_HZ:
            break
    if lines:
        store(target, with_top_octaves(np.concatenate(lines))[:, None])


def _store_music(target: Path, paths: list[Path], most_s: float = _MOST_MUSIC_S) -> None:
    if not target.exists() and not any(word in target.stem for word in _NOT_BACKING):
        tracks = [decoded(path, most_s) for path in paths]
        length = min(map(len, tracks))
        store(target, np.sum([track[:length] for track in tracks], axis=0))


def prepare_corpus(corpus: Path, library: Path) -> None:
    """The openly licensed corpus: `singing/`, `instrumentals/`, `songs/`, `solo/` and `stems/`."""
    for path in sorted(corpus.glob("singing/*")):
        kind = "choir" if path.stem.startswith("choral") else "singing"
        _store_voice(library / kind / f"{path.stem}.npy", [path])
    for kind in ("instrumentals", "songs"):
        for path in sorted(corpus.glob(f"{kind}/*")):
            _store_music(library / kind / f"{path.stem}.npy", [path])
    for kind, pattern in (("drums", "solo/drums-*"), ("other", "solo/guitar-[!b]*")):
        for path in sorted(corpus.glob(pattern)):
            _store_music(library / kind / f"{path.stem}.npy", [path])
    for song in sorted(corpus.glob("stems/*")):
        if not (target := library / "parts" / f"{song.name}.npy").exists():
            store(target, _part_channels(read_stems(song)))


def prepare_own_stems(folder: Path, library: Path) -> None:
    """A user's songs: a folder each, with vocals and an accompaniment or drums, bass and other."""
    for song in sorted(path for path in folder.iterdir() if path.is_dir()):
        name = f"{song.name}.npy"
        if any((library / kind / name).exists() for kind in ("own-parts", "own-backing")):
            continue
        stems = read_stems(song)
        if vocals := stems.pop("vocals", None):
            store(library / "own-vocals" / name, decoded(vocals))
        if set(stems) == {"drums", "bass", "other"}:
            store(library / "own-parts" / name, _part_channels(stems))
        elif stems:
            backing = np.sum([decoded(stem) for stem in stems.values()], axis=0)
            store(library / "own-backing" / name, backing)


def _part_channels(stems: dict[str, Audio]) -> Samples:
    return np.hstack([decoded(stems[name]) for name in ("drums", "bass", "other")])


def _sounds(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.suffix in _SOUND_SUFFIXES)


def _speaker(package: str, path: Path) -> str:
    """Fish Fillets names a line `level-character-words`; the others have a folder a language."""
    if package.startswith("fillets"):
        words = path.stem.split("-")
        return words[1] if len(words) > 2 and words[1] in ("m", "v") else path.parent.parent.name
    return path.parent.parent.name if package == "klettres-data" else path.parent.name


def prepare_packages(folder: Path, library: Path) -> None:
    """Speech, instrumentals and songs from Debian's packages, which are kept in `folder`."""
    for package in packages.SPEECH:
        lines = defaultdict(list)
        for path in _sounds(packages.unpacked(package, folder)):
            lines[_speaker(package, path)].append(path)
        for speaker, paths in lines.items():
            if len(paths) >= 6:
                most_s = _MOST_SPEECH_S * (6 if speaker in ("m", "v") else 1)
                _store_voice(library / "speech" / f"{package}-{speaker}.npy", paths, most_s)
    groups = {"band": packages.BAND_MUSIC, "music": packages.OTHER_MUSIC, "songs": packages.SONGS}
    for kind, group in groups.items():
        for package in group:
            for path in _sounds(packages.unpacked(package, folder)):
                if path.stat().st_size < _LEAST_MUSIC_BYTES:
                    continue
                if path.name == "guitar.ogg":  # Frets on Fire keeps one guitar apart.
                    name = f"{package}-{path.parent.name}.npy"
                    _store_music(library / "other" / name, [path], np.inf)
                    _store_music(library / kind / name, [path, path.with_name("song.ogg")], np.inf)
                elif path.name != "song.ogg":
                    _store_music(library / kind / f"{package}-{path.stem}.npy", [path])
