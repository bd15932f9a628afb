"""Unmask a mix from end to end: open, choose settings, apply, measure and write."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from assess.hearing.audibility import playback_gain
from assess.hearing.constants import PLAYBACK_DB_SPL
from assess.report.notes import kept_notes
from assess.report.text import hertz
from assess.unmask.as_recipe import NO_LIVE_EQ
from assess.unmask.autoeq.live import OCTAVES_HZ, LiveEq
from assess.unmask.autoeq.offline import OfflineEq, offline_cuts
from assess.unmask.automix.method import AutoMix, AutoMixer
from assess.unmask.drastic import warn_of_drastic_moves
from assess.unmask.gentle.method import Gentle, plan_gently
from assess.unmask.inputs import SETTINGS_FILE, Input, Mixable, open_input
from assess.unmask.measure import Figures, measure
from assess.unmask.mixdown import Mixdown, mix_down
from assess.unmask.outputs import (
    audio_paths,
    check_folder,
    check_recipe,
    check_report,
    write_folder,
)
from assess.unmask.proposal import Proposal
from assess.unmask.replay import fit_settings
from assess.unmask.results import Unmasked, defined, describe_mix
from assess.unmask.settings import Settings, Strip
from assess.unmask.settings_file import read_settings
from assess.unmask.strips import Console, gain_between, through
from assess.unmask.tone import octave_levels_db
from remixer.core.errors import UsageError
from remixer.core.progress import Progress
from remixer.io.atomic import StrPath
from remixer.io.guard import file_identity, guarded, protect, refuse_input
from remixer.separators.protocol import SeparatorLike

logger = logging.getLogger(__name__)

Method = Gentle | OfflineEq | LiveEq | AutoMix

_TRACK_DRIFT_LU = 0.3  # The most that keeping the mix's loudness may move each optimised track.
_NOTICEABLE_DB = 1.0


@guarded()
def unmask(
    source: Mixable,
    output: StrPath | None = None,
    *,
    method: Method | None = None,
    settings: Settings | StrPath | None = None,
    report: StrPath | None = None,
    report_audio: bool = True,
    save_recipe: StrPath | None = None,
    separator: SeparatorLike = "builtin",
    weights: StrPath | None = None,
    device: str | None = None,
    cache: bool = True,
    playback_db_spl: float = PLAYBACK_DB_SPL,
    progress: Progress | None = None,
) -> Unmasked:
    """Make the parts of a mix easier to tell apart.

    Args:
        source: A folder of tracks, whose subfolders are subgroups; paths or `Audio` by name; a
            `.stem.mp4`; or a finished song, which is separated first.
        output: The folder for `mix.wav`, `stems/` and `settings.json`. With `-` the mix goes to
            standard output, and with None nothing is written.
        method: `Gentle()`, which is the default, `OfflineEq()`, `LiveEq()` or `AutoMix()`.
        settings: Settings, or their file, to apply in place of a method.
        report: An HTML page to write.
        report_audio: Whether that page can play a passage before and after.
        save_recipe: A file for the moves as a recipe, which `remix` can apply.
        separator: What splits a finished song.
        weights: Local weights for it.
        device: Where it runs, such as `cuda`.
        cache: Whether a slow separator's stems are kept and reused.
        playback_db_spl: The level at which −23 LUFS plays, on which MUR depends.
        progress: Told each stage, and how much of it is done.

    Raises:
        InputError: A track, the song or the settings cannot be used.
        OutputError: A file cannot be written, or is one of the inputs.
        UsageError: The options make no sense, or name a track that is not there.
    """
    if method is not None and settings is not None:
        raise UsageError("give a method or settings, not both")
    if not isinstance(method, Method | None):
        kinds = "Gentle(), OfflineEq(), LiveEq() or AutoMix()"
        raise UsageError(f"method must be {kinds}, not {method!r}")
    playback_gain(playback_db_spl)
    settings_file = None if isinstance(settings, Settings | None) else settings
    stored = read_settings(settings) if not isinstance(settings, Settings | None) else settings
    if output is not None:
        check_folder(output, source)
    if report is not None:
        check_report(report, output)
    if save_recipe is not None:
        if isinstance(method, LiveEq) or (stored and stored.live_eq):
            raise UsageError(NO_LIVE_EQ)
        check_recipe(save_recipe, output, beside=[report, settings_file])

    with kept_notes() as notes:
        given = open_input(
            source,
            separator=separator,
            weights=weights,
            device=device,
            cache=cache,
            progress=progress,
        )
        protect(*given.files)
        outputs = [] if output is None else audio_paths(output, given.tracks.names)
        refuse_input(*outputs, *filter(None, [report]))
        # The matrices are small, so threads inside BLAS would only spin against those used here.
        with threadpool_limits(1, "blas"):
            if stored is None:
                plan = _choose(given, method or Gentle(), playback_db_spl, progress)
            else:
                plan = Proposal(
                    fit_settings(stored, given.tracks, str(settings_file or "settings"))
                )
            result = _apply(given, plan, playback_db_spl, progress)
        if save_recipe is not None and given.folders:
            logger.warning(
                "%s: remix --stems reads no subfolders, so give it the tracks in one", save_recipe
            )
        if isinstance(method, OfflineEq | LiveEq | AutoMix):
            warn_of_drastic_moves(result)

        files: list[Path] = []
        if output is not None:
            # Settings that were read from the output folder stay as their editor left them.
            stored_at = None if settings_file is None else file_identity(settings_file)
            is_input = stored_at is not None and stored_at == file_identity(
                Path(output, SETTINGS_FILE)
            )
            stems = result._tracks.watched(progress, "Writing")
            files += write_folder(output, result._mix, stems, None if is_input else plan.settings)
    result = replace(result, notes=tuple(notes), replayed=stored is not None)
    if report is not None:
        from assess.unmask.report import write_report  # Late: matplotlib is slow to import.

        write_report(report, result, audio=report_audio)
        files.append(Path(report))
    if save_recipe is not None:  # Last, so that moves which it cannot hold are not lost.
        result.recipe().write(save_recipe)
        files.append(Path(save_recipe))
    return replace(result, files=tuple(files))


def _choose(
    given: Input, method: Method, playback_db_spl: float, progress: Progress | None
) -> Proposal:
    tracks = given.tracks
    _note_silence(given)
    if isinstance(method, Gentle):
        # It has no output gain, so that a track with no moves comes back as it was.
        plan = plan_gently(
            tracks,
            method,
            playback_db_spl=playback_db_spl,
            estimated=given.song is not None,
            progress=progress,
        )
        if plan.why_none:
            logger.warning("%s, so the tracks are left as they are", plan.why_none)
        return plan
    flat = dict.fromkeys(tracks.names, Strip())
    if isinstance(method, OfflineEq):
        plan = Proposal(Settings(method="eq", tracks=offline_cuts(tracks, method)))
    elif isinstance(method, LiveEq):
        plan = Proposal(Settings(method="live-eq", live_eq=method, tracks=flat))
    else:
        plan = AutoMixer(
            tracks,
            method,
            folders=given.folders,
            playback_db_spl=playback_db_spl,
            progress=progress,
        ).plan()
        if len(tracks.layout) > 1:  # It listened in mono, and the figures shown have two ears.
            plan = Proposal(plan.settings)
    processed = through(tracks.watched(progress, "Matching loudness"), plan.settings)
    gain_db = gain_between(processed.mix_lufs, tracks.mix_lufs)
    if isinstance(method, AutoMix) and not method.normalises:
        gain_db = min(max(gain_db, -_TRACK_DRIFT_LU), _TRACK_DRIFT_LU)
    return plan._replace(settings=replace(plan.settings, output_gain_db=gain_db))


def _note_silence(given: Input) -> None:
    tracks = given.tracks
    silent = [name for name, lufs in tracks.lufs.items() if lufs is None]
    if tracks.duration_s < 0.4:
        logger.warning("%s: is shorter than 400 ms, so it has no loudness or figures", given.name)
    elif silent:
        logger.warning("silent, so given no EQ or compression: %s", ", ".join(silent))
    if len(tracks.names) == 1 or len(tracks.names) - len(silent) == 1:
        logger.warning("%s: only one track sounds, so nothing masks it", given.name)


def _note_limiting(mixdown: Mixdown, unlimited: Figures) -> None:
    if mixdown.reduction_db < _NOTICEABLE_DB:
        return
    note = f"the mix is limited by up to {mixdown.reduction_db:.1f} dB so that it does not clip"
    loss_db = np.nan_to_num(unlimited.octaves_db - octave_levels_db(mixdown.mix, mixdown.lufs))[0]
    if loss_db.max() > _NOTICEABLE_DB:
        octave = hertz(OCTAVES_HZ[loss_db.argmax()])
        note += f", which takes {loss_db.max():.1f} dB off its {octave} octave"
    logger.warning("%s; the stems are not limited", note)


def _apply(
    given: Input, plan: Proposal, playback_db_spl: float, progress: Progress | None
) -> Unmasked:
    tracks = given.tracks
    console = Console(plan.settings, tracks)
    rendering = tracks.watched(progress, "Rendering")
    processed = replace(tracks, blocks=lambda: map(console.process, rendering.blocks())).spooled()
    mixdown = mix_down(given, processed)
    before = plan.before or measure(tracks, playback_db_spl, progress=progress)
    after = plan.after or measure(processed, playback_db_spl, progress=progress)
    shift_db = (after.octaves_db - before.octaves_db)[0]
    _note_limiting(mixdown, after)
    return Unmasked(
        name=given.name,
        settings=plan.settings,
        before=describe_mix(tracks.names, before, given.song or tracks.mix(), tracks.mix_lufs),
        after=describe_mix(tracks.names, after, mixdown.mix, mixdown.lufs),
        tone_shift_db=dict(zip(OCTAVES_HZ.tolist(), map(defined, shift_db), strict=True)),
        master_gain_db=mixdown.gain_db,
        limiter_reduction_db=mixdown.reduction_db,
        separated=given.song is not None,
        files=(),
        _mix=mixdown.mix,
        _original=given.song or tracks.mix(),
        moves=plan.moves,
        _tracks=processed,
        _console=console,
        _separator=given.separator,
    )
