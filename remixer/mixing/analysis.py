"""From a recipe to a plan: the settings that deliver, on this song's stems, what was asked."""

import math
from dataclasses import dataclass, replace

from remixer.core.input_limits import MAX_GAIN_DB
from remixer.dsp.voice_level import VoiceMeter
from remixer.mixing.compensation import Overlap
from remixer.mixing.options import StemFilters
from remixer.mixing.recipe import Recipe, Strip, Strips
from remixer.mixing.render import Plan, Section, VoiceMove, render
from remixer.mixing.stems import EstimatedStems, Span, Split, Stems, Take

_NOTICEABLE_SHORTFALL_DB = 1.5
_BARE_DB = 18.0  # Raised this far, an estimate is heard alone, with nothing to mask its faults.
_STEPS_PER_DB = 10  # A voice's gain is shown to a tenth, and typing that gives the same remix.
_SOUNDS = {"vocals": "voice", "other": "other instruments"}


def needed_span(recipe: Recipe, take: Take) -> Span:
    """The part of a song whose stems a recipe needs."""
    spans = [take.span(passage.from_s, passage.to_s) for passage in recipe.passages]
    return spans[0] if spans else take.whole


def analyse(recipe: Recipe, take: Take, stems: Stems, filters: StemFilters | None = None) -> Plan:
    """Raises `InputError` if the song lacks a stem or a time that the recipe names."""
    span = needed_span(recipe, take)
    analyst = _Analyst(take, stems, span, recipe.compensate)
    if not recipe.passages:
        return Plan(analyst.section(recipe.stems, filters), [], recipe.loudness)
    (passage,) = recipe.passages
    section = analyst.section(passage.stems, filters)
    if span == take.whole:
        return Plan(
            section, [], recipe.loudness if passage.loudness_lufs is None else passage.loudness_lufs
        )
    section.loudness_lufs = passage.loudness_lufs
    return Plan(Section(take.whole, take.source), [section], recipe.loudness)


@dataclass(frozen=True)
class _Analyst:
    take: Take
    stems: Stems
    span: Span
    compensate: bool

    @property
    def _noun(self) -> str:
        return "song" if self.span == self.take.whole else "passage"

    def section(self, strips: Strips, filters: StemFilters | None) -> Section:
        level_lu = strips.get("vocals", Strip()).at_lu
        section = self._fixed(strips) if level_lu is None else self._placed(strips, level_lu)
        if filters and section.stems:
            gains_db = section.gains_db
            designed = filters(
                lambda: (stems for _, stems in section.with_stems(gains_db)),
                section.mix.rate_hz,
                dict(gains_db),
            )
            section.channels += [
                (Strip(insert=f), (n,)) for n, f in designed.items() if n in gains_db
            ]
        return section

    def _fixed(self, strips: Strips) -> Section:
        """For strips that all have a gain."""
        split = self.stems.split(strips)
        gains_db = {name: setting.gain_db for name, setting in split.settings.items()}
        stems = self.stems.open(split, self.span)
        section = Section(self.span, self.take.part(self.span), stems, gains_db=gains_db)
        if isinstance(self.stems, EstimatedStems):  # True stems miss nothing.
            overlaps = {name: self.stems.overlap(name, self.span) for name in split.stored}
            self._compensate(section, split, overlaps)
        return section

    def _compensate(self, section: Section, split: Split, overlaps: dict[str, Overlap]) -> None:
        """Correct the gains of the stems that move, and warn of what they cannot deliver."""
        gains_db, drift_db = section.gains_db, 0.0
        rest_db = gains_db[str(split.rest)]
        for name, overlap in overlaps.items():
            gain_db, sound = gains_db[name], f"{_SOUNDS.get(name, name)} found in this {self._noun}"
            asked_db = gain_db - rest_db
            if overlap.is_absent:
                section.warnings += [f"no {sound}"] * bool(overlap.mix_energy)
            elif overlap.of_the_rest().is_absent:
                section.warnings.append(f"nothing but {sound}")
            elif math.isfinite(asked_db):  # Muting either side means just that.
                corrected_db = overlap.compensated_gain_db(asked_db)
                if self.compensate:
                    gains_db[name] = rest_db + corrected_db
                    # Raising an estimate also raises what leaked into it. Hold the side that was
                    # to move less at its level.
                    stem_db, others_db = overlap.moves_db(corrected_db)
                    is_steadier = len(overlaps) == 1 and abs(gain_db) < abs(rest_db)
                    drift_db += stem_db - asked_db if is_steadier else others_db
                expected_db = overlap.delivered_db(corrected_db if self.compensate else asked_db)
                section.expected_db[name] = expected_db
                short_db = abs(asked_db - overlap.delivered_db(corrected_db))
                if (is_short := short_db > _NOTICEABLE_SHORTFALL_DB) or asked_db > _BARE_DB:
                    result = (
                        f"about {expected_db:+.0f} dB, and artefacts" if is_short else "artefacts"
                    )
                    section.overdone.add(name)
                    section.warnings.append(
                        f"{name} {asked_db:+g} dB is more than this song will bear: expect {result}"
                    )
        for name in gains_db:
            gains_db[name] -= drift_db

    def _placed(self, strips: Strips, level_lu: float) -> Section:
        """Put the voice at a level against the band, as the other strips leave that."""

        def with_voice(gain_db: float) -> Section:
            voice = replace(strips["vocals"], gain_db=gain_db, at_lu=None)
            return self._fixed({**strips, "vocals": voice})

        muted, unmoved = with_voice(-math.inf), with_voice(0)
        if isinstance(before_lu := self._level_lu(unmoved, muted), str):
            unmoved.warnings.append(f"{before_lu}, so its level is left as it is")
            return unmoved
        wanted = round(min(level_lu - before_lu, MAX_GAIN_DB) * _STEPS_PER_DB)
        section, gain_db = unmoved, 0.0
        for steps in range(wanted, 0, -1 if wanted > 0 else 1):
            if (trial := with_voice(steps / _STEPS_PER_DB)).overdone <= unmoved.overdone:
                section, gain_db = trial, steps / _STEPS_PER_DB
                break
        if (wanted_db := wanted / _STEPS_PER_DB) != gain_db:
            section.warnings.append(
                f"capped: {level_lu:+g} LU needs {wanted_db:+g} dB, more than this song will bear"
            )
        after_lu = before_lu + (section.expected_db.get("vocals", gain_db) if gain_db else 0)
        section.voice = VoiceMove(gain_db, before_lu, after_lu)
        return section

    def _level_lu(self, whole: Section, muted: Section) -> float | str:
        """The voice against the band, or why it has no level."""
        estimated = isinstance(self.stems, EstimatedStems)
        meter = VoiceMeter(whole.mix.rate_hz, whole.mix.layout, estimated=estimated)
        overlap = Overlap()
        for mix, band in zip(render(whole).blocks(), render(muted).blocks(), strict=True):
            meter.add(voice := mix - band, band)
            overlap += Overlap.of(mix, voice)
        if overlap.is_absent if estimated else not overlap.estimate_energy:
            return f"no voice found in this {self._noun}"
        if estimated and overlap.of_the_rest().is_absent:
            return f"nothing but voice found in this {self._noun}"
        level_lu = meter.level_lu()
        return "the voice is too short or quiet to measure" if level_lu is None else level_lu
