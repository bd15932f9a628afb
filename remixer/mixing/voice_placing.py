"""Moving the voice to a set level against the band, as far as the song will bear."""

from dataclasses import dataclass

from remixer.core.input_limits import MAX_GAIN_DB
from remixer.mixing.balance import Balance, Stems
from remixer.mixing.compensation import Overlap
from remixer.mixing.faders import Faders
from remixer.mixing.voice_level import VoiceMeter

_STEPS_PER_DB = 10  # The gain is shown to a tenth, and typing that gives the same remix.


@dataclass(frozen=True)
class VoiceMove:
    """The voice's gain, and its level against the band: as measured, and as expected after."""

    gain_db: float
    before_lu: float
    after_lu: float


def place_voice(
    stems: Stems, faders: Faders, level_lu: float, compensate: bool
) -> tuple[Balance, VoiceMove | None]:
    """The balance that puts the voice at a level against the band, as other faders leave that."""
    before_lu = _level_lu(stems, faders, compensate)
    unmoved = stems.balance(faders, compensate)
    if isinstance(before_lu, str):
        unmoved.warnings.append(f"{before_lu}, so its level is left as it is")
        return unmoved, None
    wanted = round(min(level_lu - before_lu, MAX_GAIN_DB) * _STEPS_PER_DB)
    balance, gain_db = unmoved, 0.0
    for steps in range(wanted, 0, -1 if wanted > 0 else 1):
        trial = stems.balance(faders.with_vocals(steps / _STEPS_PER_DB), compensate)
        if trial.overdone <= unmoved.overdone:
            balance, gain_db = trial, steps / _STEPS_PER_DB
            break
    if (wanted_db := wanted / _STEPS_PER_DB) != gain_db:
        balance.warnings.append(
            f"capped: {level_lu:+g} LU needs {wanted_db:+g} dB, more than this song will bear"
        )
    after_lu = before_lu + (balance.expected_db.get("vocals", gain_db) if gain_db else 0)
    return balance, VoiceMove(gain_db, before_lu, after_lu)


def _level_lu(stems: Stems, faders: Faders, compensate: bool) -> float | str:
    """The voice against the band once the other faders have moved, or why it has no level."""
    muted = stems.balance(faders.with_vocals(float("-inf")), compensate)
    whole = stems.balance(faders, compensate)
    meter = VoiceMeter(whole.mix.rate_hz, whole.mix.layout, estimated=stems.are_estimates)
    overlap = Overlap()
    for mix, band in zip(whole.blocks(), muted.blocks(), strict=True):
        voice = mix - band
        meter.add(voice, band)
        overlap += Overlap.of(mix, voice)
    if overlap.is_absent if stems.are_estimates else not overlap.estimate_energy:
        return f"no voice found in this {stems.passage.noun}"
    if stems.are_estimates and overlap.of_the_rest().is_absent:
        return f"nothing but voice found in this {stems.passage.noun}"
    level_lu = meter.level_lu()
    return "the voice is too short or quiet to measure" if level_lu is None else level_lu
