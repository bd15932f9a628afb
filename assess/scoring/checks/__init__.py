"""What is wrong with a mix, where, and what to try.

`stereo`, `damage`, `dropout`, `delivery`, `tone`, `treble` and `voice` each judge a part of a
`Score`, and `places` says when in the song.
"""

from assess.scoring.checks.damage import damage_findings
from assess.scoring.checks.delivery import delivery_findings
from assess.scoring.checks.dropout import dropout_findings
from assess.scoring.checks.stereo import stereo_findings
from assess.scoring.checks.tone import tone_findings
from assess.scoring.checks.treble import treble_findings
from assess.scoring.checks.voice import voice_findings
from assess.scoring.measurements import Finding
from assess.scoring.real_mixes import real_mixes
from assess.scoring.results import Score

_GRAVEST_FIRST = (
    *("silent-channel", "polarity", "dropout", "clipping", "voice", "mono-loss"),
    *("dc-offset", "true-peak", "harshness", "sibilance", "tone", "loudness"),
)


def run_checks(score: Score) -> tuple[Finding, ...]:
    """Give every finding, the worst first."""
    findings = [*damage_findings(score), *delivery_findings(score)]
    if score.spectrum and not score.is_silent and score.duration_s >= 0.4:
        findings += [*stereo_findings(score, score.spectrum), *voice_findings(score)]
        findings += dropout_findings(score.gaps)
        treble = _treble(score)
        findings += treble
        findings += tone_findings(score.spectrum, real_mixes().tone, named=treble)
    findings.sort(key=lambda each: (each.severity != "problem", _GRAVEST_FIRST.index(each.check)))
    return tuple(findings)


def _treble(score: Score) -> list[Finding]:
    voice = score.track_signals.voice if score.track_signals else None
    estimated = score.has_estimates
    if estimated and score.buried_singing_percent is None:
        voice = None  # Without phrases, the estimate is too rough to show the voice's tone.
    return (
        [*treble_findings(score.envelopes, voice, estimated=estimated)] if score.envelopes else []
    )
