"""Scoring a song's estimated stems against its true ones, from files or arrays."""

import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from assess.separation.alignment import find_misalignment
from assess.separation.arrays import ILL_CONDITIONED_NOTE, MAX_REFERENCE_CHANNELS, bss_eval_v3
from assess.separation.engines import ENGINES, MODES, as_arrays, score_group
from assess.separation.likeness import Likeness
from assess.separation.pairing import Group, misfit, pair_stems
from assess.separation.quality import blend_qualities
from assess.separation.ratios import BssScores, ClipEnergies
from assess.separation.reading import GroupReader, open_side_by_side
from assess.separation.results import METRICS, Evaluation, StemScores
from remixer.core.errors import InputError, UsageError
from remixer.core.progress import Progress
from remixer.io.stem_folders import StemsLike
from remixer.io.stem_names import TWO_STEMS

_SHORTEST_S = 0.02  # Frames must be longer than the filters.


@dataclass(frozen=True, kw_only=True)
class Method:
    """How to score.

    Attributes:
        mode: `v4` as museval; `v3` (images) or `v3-sources` as mir_eval.
        window_s: A frame's length: by default 1 s in version 4, and the whole clip in version 3.
        hop_s: From one frame to the next; a frame's length by default.
        permute: Ignore names, and pair estimates with stems for the best whole-clip SIR.
        engine: `museval` runs that package in place of the project's own code.
        quality: Also measure each estimate's `sound_quality`.
    """

    mode: str = "v4"
    window_s: float | None = None
    hop_s: float | None = None
    permute: bool = False
    engine: str = "remix"
    quality: bool = False

    def __post_init__(self) -> None:
        for what, value, known in (("mode", self.mode, MODES), ("engine", self.engine, ENGINES)):
            if value not in known:
                raise UsageError(f"no {what} {value!r}: choose {' or '.join(known)}")
        for what, time_s in (("window", self.window_s), ("hop", self.hop_s)):
            if time_s is not None and not time_s >= _SHORTEST_S:
                raise UsageError(f"the {what} must be at least {_SHORTEST_S} s, not {time_s:g}")


def evaluate(
    references: StemsLike,
    estimates: StemsLike,
    *,
    method: Method | None = None,
    progress: Progress | None = None,
) -> Evaluation:
    """BSS Eval, whole-clip SDR and SI-SDR of each estimate that has a true stem of its name.

    Estimates are resampled, padded or trimmed to fit the references, and that is noted. So is one
    that sounds like another stem. The files are one song's: `evaluate_songs` takes several.

    Args:
        references: A folder, a `.stem.mp4`, or paths or `Audio` by stem name.
        estimates: The same.
        method: By default BSS Eval version 4, in frames of one second.
        progress: Told how far the work has come.

    Raises:
        InputError: A file cannot be read, or no names match.
    """
    method = method or Method()
    name = "estimates" if isinstance(estimates, Mapping) else os.fspath(estimates)
    sides = open_side_by_side(references, estimates)
    true, estimated = sides.true, sides.estimated
    if len(true.sources) * true.channels > MAX_REFERENCE_CHANNELS:
        cause = (
            f"its true stems have more than the limit of {MAX_REFERENCE_CHANNELS} channels in all"
        )
        raise InputError(name, cause)

    groups, widened = ([_best_pairing(sides, name)], None) if method.permute else pair_stems(sides)
    if not groups:
        have, want = ", ".join(estimated.sources), ", ".join(true.sources)
        raise InputError(name, f"none of its stems ({have}) is named like a true one ({want})")

    window, hop = _framing(method, true.rate_hz, true.length or 0)
    stems: dict[str, StemScores] = {}
    notes = [
        *filter(None, [widened]),
        *_pairing_notes(groups, sides),
        *_length_notes(sides, window),
    ]
    for group in groups:
        reader = GroupReader(group, sides, progress)
        scores, ill_conditioned = score_group(
            reader.blocks, reader.layout, window, hop, mode=method.mode, engine=method.engine
        )
        notes += [ILL_CONDITIONED_NOTE] * ill_conditioned
        for index, stem in enumerate(group.estimates):
            if stem in group.reported:
                paired = group.estimates[stem][0] if method.permute else None
                energies = reader.energies(index)
                stems[stem] = _stem_scores(scores, index, energies, paired, len(group.references))
                if fault := find_misalignment(*reader.loudest[index], true.rate_hz):
                    notes.append(f"{stem} is {fault.describe(true.rate_hz)}")
                elif not math.isnan(energies.si_sdr_db) and (note := misfit(stem, group, sides)):
                    notes.append(note)
        if method.quality:
            for stem, quality in _qualities(group, reader, true.rate_hz).items():
                stems[stem] = replace(stems[stem], quality=quality)
    window_s, hop_s = window / true.rate_hz, hop / true.rate_hz
    reference = None if isinstance(references, Mapping) else os.fspath(references)
    once = tuple(dict.fromkeys(notes))
    return Evaluation(name, stems, method.mode, window_s, hop_s, once, reference)


def _qualities(group: Group, reader: GroupReader, rate_hz: int) -> dict[str, float]:
    """The estimate of a silent stem has none, as it has no other score."""
    places = [list(group.estimates).index(stem) for stem in group.reported]
    blends = np.eye(len(group.estimates))[places]
    found = blend_qualities(reader.blocks, blends, reader.layout.channels, rate_hz).tolist()
    return {
        stem: quality if reader.energies(place).reference else math.nan
        for stem, place, quality in zip(group.reported, places, found, strict=True)
    }


def _framing(method: Method, rate_hz: int, length: int) -> tuple[int, int]:
    """The window and hop in samples, neither longer than the clip."""
    window_s = method.window_s or (1.0 if method.mode == "v4" else math.inf)
    window, hop = (int(min(s * rate_hz, length)) for s in (window_s, method.hop_s or window_s))
    return window, hop


def _best_pairing(sides: Likeness, name: str) -> Group:
    names, given = list(sides.true.sources), list(sides.estimated.sources)
    if len(names) != len(given):
        raise InputError(name, f"has {len(given)} stems, which cannot pair with {len(names)}")
    references = {stem: [stem] for stem in names}
    in_order = Group(references, {s: [g] for s, g in zip(names, given, strict=True)}, names)
    reader = GroupReader(in_order, sides, None)
    arrays = as_arrays(reader.blocks(), reader.layout)
    if not all(signals.any(axis=(1, 2)).all() for signals in arrays):
        raise InputError(name, "stems cannot be paired by their scores when one is silent")
    _, order = bss_eval_v3(*arrays)
    return Group(
        references, {s: [given[i]] for s, i in zip(names, order[:, 0], strict=True)}, names
    )


def _length_notes(sides: Likeness, window: int) -> Iterator[str]:
    true = sides.true
    shortest_s = min((s.length_hint or 0) / s.rate_hz for s in true.sources.values())
    if (true.length or 0) - shortest_s * true.rate_hz >= window:
        yield (
            f"no frame is scored after {shortest_s:.1f} s, where a true stem ends: "
            "the files are taken for the stems of one song, and not for several songs"
        )


def _pairing_notes(groups: list[Group], sides: Likeness) -> Iterator[str]:
    true, estimated = sides.true, sides.estimated
    used = {part for group in groups for parts in group.estimates.values() for part in parts}
    for stem, source in estimated.sources.items():
        if stem not in used:
            yield f"{stem} has no true stem of its name, and is not scored"
        elif source.channels != true.channels:
            kind = "mono" if true.channels == 1 else "stereo"
            yield f"{stem} was made {kind}, as the true stems are"
    finer = [stem for stem in groups[-1].references if stem not in TWO_STEMS]
    if len(groups) > 1 and "vocals" in groups[0].reported:
        yield (
            "with an accompaniment among the estimates, vocals are scored against it alone, as in "
            f"museval, and not against {', '.join(finer)}: that changes their SIR and SAR"
        )
    if lacking := [stem for stem in groups[-1].references if stem not in groups[-1].estimates]:
        yield f"there is no estimate of {', '.join(lacking)}"


def _stem_scores(
    scores: BssScores, index: int, energies: ClipEnergies, paired: str | None, sources: int
) -> StemScores:
    frames = {metric: getattr(scores, metric)[index] for metric in METRICS}
    if sources == 1:  # It would be infinite, as if nothing had leaked in.
        frames["sir"] = np.full_like(frames["sir"], math.nan)
    reason = None
    if not energies.reference:
        reason = "the true stem is silent"
    elif energies.error == energies.reference == -energies.shared:
        reason = "the estimate is silent"
    elif silent := np.count_nonzero(np.isnan(frames["sdr"])):
        reason = f"a stem or estimate is silent in {silent} of {len(frames['sdr'])} frames"
    elif infinite := [metric.upper() for metric in METRICS if np.isinf(frames[metric]).any()]:
        reason = f"{', '.join(infinite)}: infinite, as there is no error of that kind"
    elif sources == 1:
        reason = "with no other true stem there is no SIR, and what leaks in counts against SAR"
    elif np.isnan(frames["isr"]).all():
        reason = "ISR is defined for images only"
    return StemScores(frames, energies.sdr_db, energies.si_sdr_db, reason, paired)
