"""What `remix score` makes of the mix, so that the two commands are of one opinion."""

from itertools import islice

import numpy as np

from assess.scoring.measures import standing
from assess.scoring.results import Score
from assess.scoring.scorer import Method, Parts, measured
from assess.unmask.measure import Figures, measure
from assess.unmask.tracks import Tracks
from remixer.core.progress import Progress

_MEDIAN = 50


def diagnose(
    tracks: Tracks, playback_db_spl: float, *, estimated: bool, progress: Progress | None
) -> Score:
    """Score the tracks and their sum."""
    blocks = (
        {name: tracks.widen(block) for name, block in each.items()}
        for each in tracks.watched(progress, "Measuring").blocks()
    )
    method = Method("l2pm", onsets=False, playback_db_spl=playback_db_spl, preset=None)
    return measured(tracks.mix(), Parts(tracks.names, blocks, estimated), method, None)


def figures_of(score: Score, tracks: Tracks) -> Figures:
    """The score's figures, as the search takes them."""
    assert score.masking is not None
    each = score.masking.tracks.values()
    return measure(tracks, score.masking.playback_db_spl, masking=False, mur=False)._replace(
        masking=np.array([track.mpeg for track in each], float),
        mur_percent=np.array([track.mur_percent for track in each], float),
    )


def why_no_moves(score: Score) -> str | None:
    """Say why a mix needs no moves; None if some may help. With a finding it is not called good.

    A finished song was balanced on purpose, and moves on estimated stems cost artefacts, so it
    takes a finding. True tracks are still being mixed, and are moved unless they beat most mixes.
    """
    if any(finding.check == "voice" and finding.remedy for finding in score.findings):
        return None
    keys = ["mur_percent", *["voice_mur_percent"] * (score.voice_mur_percent is not None)]
    places = (standing(key, score) for key in keys)
    if score.has_estimates:
        reason = "a finished song, in which no buried voice is found"
    elif all(place and place.percentile >= _MEDIAN for place in places):
        reason = "its tracks are more audible than in most real mixes"
    else:
        return None
    if checks := ", ".join(dict.fromkeys(finding.check for finding in score.findings)):
        return f"masking is not what ails this mix ({reason}; remix score finds: {checks})"
    return f"this is a good mix ({reason})"


def voice_maskers_hz(score: Score) -> dict[str, tuple[float, float]]:
    """The track that the score names as masking the voice most, if any, and its band."""
    if not (score.masking and score.masking.voice):
        return {}
    maskers = score.masking.tracks[score.masking.voice].masked_by
    return {name: (each.low_hz, each.high_hz) for name, each in islice(maskers.items(), 1)}
