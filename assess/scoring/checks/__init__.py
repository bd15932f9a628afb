"""What is wrong with a mix, where, and what to try.

`stereo`, `damage`, `delivery`, `tone` and `voice` each judge a part of a `Score`, and `places`
says when in the song.
"""

from assess.scoring.checks.damage import damage_findings
from assess.scoring.checks.delivery import delivery_findings
from assess.scoring.checks.stereo import stereo_findings
from assess.scoring.checks.tone import tone_findings
from assess.scoring.checks.voice import voice_findings
from assess.scoring.measurements import Finding
from assess.scoring.real_mixes import real_mixes
from assess.scoring.results import Score

_GRAVEST_FIRST = (
    *("silent-channel", "polarity", "clipping", "voice", "mono-loss"),
    *("dc-offset", "true-peak", "tone", "loudness"),
)


def run_checks(score: Score) -> tuple[Finding, ...]:
    """Give every finding, the worst first."""
    findings = [*damage_findings(score), *delivery_findings(score)]
    if score.spectrum and not score.is_silent and score.duration_s >= 0.4:
        findings += [*stereo_findings(score, score.spectrum), *voice_findings(score)]
        findings += tone_findings(score.spectrum, real_mixes().tone)
    findings.sort(key=lambda each: (each.severity != "problem", _GRAVEST_FIRST.index(each.check)))
    return tuple(findings)
