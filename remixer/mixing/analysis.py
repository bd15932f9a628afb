"""From a recipe to a plan: the settings that deliver, on this song's stems, what was asked."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

from remixer.core.input_limits import MAX_GAIN_DB
from remixer.dsp.limiter import CEILING_DBTP
from remixer.dsp.singing import Singing
from remixer.dsp.voice_level import VoiceMeter
from remixer.mixing.buses import BusSetter, signs_for, too_high
from remixer.mixing.compensation import (
    BARE_DB,
    NOTICEABLE_SHORTFALL_DB,
    Overlap,
    compensated_faders_db,
)
from remixer.mixing.options import StemFilters, check_names
from remixer.mixing.recipe import Recipe
from remixer.mixing.render import FADE_S, Bus, Plan, Section, VoiceMove, faded, render
from remixer.mixing.riding import Rider
from remixer.mixing.stems import EstimatedStems, Span, Split, Stems, Take
from remixer.mixing.strips import Passage, Strip, Strips, is_ridden, moved, stacked

# A song's quieter side is seldom more than 11 LU under it, and what a separator leaves of a side
# that is not there is mostly far lower. True stems leave only noise.
LEFTOVERS_LU, _OWN_LEFTOVERS_LU = 13.0, 24.0
_STEPS_PER_DB = 10  # A voice's gain is shown to a tenth, and typing that gives the same remix.
_SOUNDS = {"vocals": "voice", "other": "other instruments"}


def needed_span(recipes: Iterable[Recipe], take: Take) -> Span:
    """The part of a song whose stems some recipes need."""
    spans = []
    for recipe in recipes:
        spans += [take.span(passage.from_s, passage.to_s) for passage in recipe.passages]
        spans += [take.whole] * _changes_the_whole(recipe)
    return Span(min(span.start for span in spans), max(span.stop for span in spans))


def needed_stems(recipe: Recipe, take: Take, stems: Stems) -> Iterator[str]:
    """All that `analyse` will ask of a separator, so that it can be run once."""
    for layers in [[], *(covering for _, covering in _stretches(recipe, take))]:
        strips = stacked(recipe.stems, *(passage.stems for passage in layers))
        yield from stems.split(strips).stored
        if strips.get("vocals", Strip()).at_lu is not None:
            yield from stems.split(_with_voice(strips, -math.inf)).stored


def analyse(recipe: Recipe, take: Take, stems: Stems, filters: StemFilters | None = None) -> Plan:
    """Raises `InputError` if the song lacks a stem or a time that the recipe names."""
    check_names(recipe, stems.split)
    master, stretches = recipe.master, _stretches(recipe, take)
    strips, loudness = recipe.stems, master.loudness
    if [span for span, _ in stretches] == [take.whole]:
        (_, covering), stretches = stretches[0], []
        strips = stacked(strips, *(passage.stems for passage in covering))
        loudness = loudness if (lufs := _loudness_of(covering)) is None else lufs
    has_settings = not stretches or _changes_the_whole(recipe)
    whole = Section(take.whole, take.source)
    analyst = _Analyst(take, stems, take.whole, take.whole, recipe.compensate, loudness != "off")
    if has_settings:
        whole = analyst.section(strips, filters)
        if strips.get("vocals", Strip()).at_lu is not None:
            strips = _with_voice(strips, whole.voice.gain_db if whole.voice else 0)
    passages = []
    for span, covering in stretches:
        # Judged on the same sound as the whole, what a passage leaves alone is the same in it.
        judged = take.whole if has_settings else span
        analyst = replace(analyst, span=span, judged=judged)
        section = analyst.section(stacked(strips, *(each.stems for each in covering)), filters)
        section.ride = section.ride and section.ride.joined(span, take.whole, whole.ride)
        passages.append(replace(section, loudness_lufs=_loudness_of(covering)))
    for section in (whole, *passages):
        section.eq, section.signs = master.eq, signs_for(master.invert, take.source)
    whole.warnings += too_high(master.eq, take.source.rate_hz)
    is_set = master.ceiling_dbtp is None and not isinstance(loudness, str)
    leftovers_lu = LEFTOVERS_LU if isinstance(stems, EstimatedStems) else _OWN_LEFTOVERS_LU
    ceiling_dbtp = CEILING_DBTP if is_set else master.ceiling_dbtp
    return Plan(whole, passages, loudness, ceiling_dbtp, leftovers_lu, recipe.song)


def _changes_the_whole(recipe: Recipe) -> bool:
    return bool(moved(recipe.stems)) or not recipe.passages


def _stretches(recipe: Recipe, take: Take) -> list[tuple[Span, list[Passage]]]:
    """The song cut at every passage's edges: each part that lies in any, with those."""
    spans = [(take.span(passage.from_s, passage.to_s), passage) for passage in recipe.passages]
    cuts = pairwise(sorted({edge for span, _ in spans for edge in span}))
    parts = ((Span(*cut), [p for s, p in spans if s.start <= cut[0] < s.stop]) for cut in cuts)
    stretches = [(span, covering) for span, covering in parts if covering]
    # One that touches the next runs on under it, so that the two fade straight into each other.
    run_on = 2 * round(FADE_S * take.source.rate_hz)
    for index, ((span, covering), (after, _)) in enumerate(pairwise(stretches.copy())):
        if span.stop == after.start:
            stretches[index] = Span(span.start, min(span.stop + run_on, after.stop)), covering
    return stretches


def _loudness_of(passages: list[Passage]) -> float | None:
    return next((p.loudness_lufs for p in reversed(passages) if p.loudness_lufs is not None), None)


def _with_voice(strips: Strips, gain_db: float) -> Strips:
    """With a gain for the voice in place of its level."""
    return {**strips, "vocals": replace(strips["vocals"], gain_db=gain_db, at_lu=None)}


@dataclass(frozen=True)
class _Analyst:
    """Settles the section for `span`, by how the stems sound in `judged`."""

    take: Take
    stems: Stems
    span: Span
    judged: Span
    compensate: bool
    holds_loudness: bool

    @property
    def _noun(self) -> str:
        return "song" if self.judged == self.take.whole else "passage"

    def section(self, strips: Strips, filters: StemFilters | None) -> Section:
        warnings, voice = list[str](), None
        if (placed := strips.get("vocals", Strip())).at_lu is not None:
            voice, warnings = self._place_voice(strips, placed.at_lu + placed.gain_db)
            strips = _with_voice(strips, voice.gain_db if voice else 0)
        section = self._filtered(strips, filters) if filters else self._shaped(strips)
        if (above_lu := strips.get("vocals", Strip()).above_lu) is not None:
            self._lift(section, strips, self._shaped(strips) if filters else section, above_lu)
        if isinstance(self.stems, EstimatedStems) and self.compensate:
            muted = {name for name, strip in strips.items() if strip.gain_db == -math.inf}
            for name in muted & section.stems.keys():
                section.stems[name] = partial(self.stems.muted_blocks, name, self.span)
        return replace(section, voice=voice, warnings=section.warnings + warnings)

    def _faded(self, strips: Strips) -> tuple[Section, Split]:
        """The section with its faders, and as yet no buses."""
        split = self.stems.split(strips)
        gains_db = {name: setting.gain_db for name, setting in split.settings.items()}
        stems = self.stems.open(split, self.span)
        section = Section(self.span, self.take.part(self.span), stems, gains_db=gains_db)
        if isinstance(self.stems, EstimatedStems):  # True stems miss nothing.
            overlaps = {name: self.stems.overlap(name, self.judged) for name in split.stored}
            self._compensate(section, split, overlaps)
        return section, split

    def _shaped(self, strips: Strips) -> Section:
        section, split = self._faded(strips)
        heard = replace(
            section, mix=self.take.part(self.judged), stems=self.stems.open(split, self.judged)
        )
        section.voices = split.under("vocals") if is_ridden(strips) else ()
        for name, strip, under in split.buses(strips):
            setter = BusSetter(name, strip, under, heard.mix, self._scales(under, heard))
            for mix, stems in heard.with_stems(under) if setter.needs_to_hear else ():
                setter.add(mix, stems)
            bus, warnings = setter.bus(heard.gains_db)
            section.buses.append(bus)
            section.warnings += warnings
        return section

    def _scales(self, under: tuple[str, ...], heard: Section) -> tuple[float, float] | None:
        if not (isinstance(self.stems, EstimatedStems) and self.compensate):
            return None
        is_stored = len(under) == 1 and under[0] in heard.stems
        return (self.stems.overlap(under[0], self.judged) if is_stored else Overlap()).scales

    def _filtered(self, strips: Strips, filters: StemFilters) -> Section:
        """With a caller's filters, which may be for any stem, whether its fader moves or not."""
        shown = self._shaped(strips)
        if not shown.stems:
            shown, _ = self._faded(stacked(strips, {"vocals": Strip(pan=0)}))
        gains_db = shown.gains_db
        designed = filters(
            lambda: (stems for _, stems in shown.with_stems(gains_db)),
            shown.mix.rate_hz,
            dict(gains_db),
        )
        inserts = {name: Strip(insert=each) for name, each in designed.items()}
        if not inserts.keys() <= gains_db.keys():
            return self._shaped(stacked(strips, inserts))
        shown.buses += [Bus(strip, (name,)) for name, strip in inserts.items()]
        return shown

    def _compensate(self, section: Section, split: Split, overlaps: dict[str, Overlap]) -> None:
        """Correct the gains of the stems that move, and warn of what they cannot deliver."""
        gains_db = section.gains_db
        for name, overlap in overlaps.items():
            sound = f"{_SOUNDS.get(name, name)} found in this {self._noun}"
            asked_db = gains_db[name] - gains_db[str(split.rest)]
            if overlap.is_absent:
                section.warnings += [f"no {sound}"] * bool(overlap.mix_energy)
            elif overlap.of_the_rest().is_absent:
                section.warnings.append(f"nothing but {sound}")
            elif math.isfinite(asked_db):
                corrected_db = overlap.compensated_gain_db(asked_db)
                expected_db = overlap.delivered_db(corrected_db if self.compensate else asked_db)
                section.expected_db[name] = expected_db
                short_db = abs(asked_db - overlap.delivered_db(corrected_db))
                if (is_short := short_db > NOTICEABLE_SHORTFALL_DB) or asked_db > BARE_DB:
                    result = (
                        f"about {expected_db:+.0f} dB, and artefacts" if is_short else "artefacts"
                    )
                    section.overdone.add(name)
                    section.warnings.append(
                        f"{name} {asked_db:+g} dB is more than this song will bear: expect {result}"
                    )
        if self.compensate:
            section.gains_db = compensated_faders_db(gains_db, str(split.rest), overlaps)

    def _lift(self, section: Section, strips: Strips, plain: Section, level_lu: float) -> None:
        """Give a section its ride. `plain` is the same without a caller's filters."""
        song, gains_db = self.take.part(self.judged), plain.gains_db
        own_db = max(gains_db[name] for name in plain.voices)
        band_db = max(gain_db for name, gain_db in gains_db.items() if name not in plain.voices)
        if -math.inf in (own_db, band_db):  # With one side muted, there is no balance.
            return
        scales = Overlap().scales
        if is_estimated := isinstance(self.stems, EstimatedStems):
            scales = Overlap().made_by(self.stems.separator, "vocals").scales
        meter = VoiceMeter(song.rate_hz, song.layout, estimated=is_estimated)
        stems = self.stems.open(self.stems.split(strips), self.judged)
        for mix, voice in faded(replace(plain, mix=song, stems=stems)):
            meter.add(voice, mix - voice)
        singing = Singing(meter.sides().with_voice(band_db - own_db))
        if not singing.sings.any():
            is_buried = (no_voice := f"no voice found in this {self._noun}") not in section.warnings
            buried = "the voice is too buried to follow: raise all of it first, as with --vocals-at"
            section.warnings.append(buried if is_buried and singing.has_voice else no_voice)
            return
        rider = Rider(singing, own_db - band_db, scales, self.compensate, self.holds_loudness)
        section.ride = rider.ride(level_lu, self.judged.start, song.rate_hz)

    def _place_voice(self, strips: Strips, level_lu: float) -> tuple[VoiceMove | None, list[str]]:
        """The gain that puts the voice at a level against the band, as the strips leave both."""
        muted, unmoved = (self._shaped(_with_voice(strips, db)) for db in (-math.inf, 0))
        if isinstance(before_lu := self._level_lu(unmoved, muted), str):
            return None, [f"{before_lu}, so its level is left as it is"]
        wanted = round(min(level_lu - before_lu, MAX_GAIN_DB) * _STEPS_PER_DB)
        gain_db = moved_db = 0.0
        for steps in range(wanted, 0, -1 if wanted > 0 else 1):
            trial, _ = self._faded(_with_voice(strips, steps / _STEPS_PER_DB))
            if trial.overdone <= unmoved.overdone:
                gain_db = steps / _STEPS_PER_DB
                moved_db = trial.expected_db.get("vocals", gain_db)
                break
        wanted_db = wanted / _STEPS_PER_DB
        capped = f"capped: {level_lu:+g} LU needs {wanted_db:+g} dB, more than this song will bear"
        return VoiceMove(gain_db, before_lu, before_lu + moved_db), [capped] * (
            wanted_db != gain_db
        )

    def _level_lu(self, whole: Section, muted: Section) -> float | str:
        """The voice against the band, or why it has no level."""
        estimated = isinstance(self.stems, EstimatedStems)
        meter = VoiceMeter(whole.mix.rate_hz, whole.mix.layout, estimated=estimated)
        overlap = Overlap()
        for mix, band in zip(render(whole).blocks(), render(muted).blocks(), strict=True):
            meter.add(voice := mix - band, band)
            overlap += Overlap.of(mix, voice)
        if overlap.as_voice(meter.sides).is_absent if estimated else not overlap.estimate_energy:
            return f"no voice found in this {self._noun}"
        if estimated and overlap.of_the_rest().is_absent:
            return f"nothing but voice found in this {self._noun}"
        level_lu = meter.sides().level_lu()
        return "the voice is too short or quiet to measure" if level_lu is None else level_lu
