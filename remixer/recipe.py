"""What to do to each song, checked once, and the passes that do it."""

from collections.abc import Iterable
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypedDict

from remixer.audio import Samples, gain_to_db, sample_peak
from remixer.balance import Balance, StemFilters, separated_balance
from remixer.delivery import Delivery, Sink, codec_headroom_db, deliver
from remixer.errors import InputError, UsageError
from remixer.faders import Faders
from remixer.files import StrPath
from remixer.formats.targets import FLOATS, Target
from remixer.gains import LoudnessTarget, parse_gain_db, parse_loudness
from remixer.limiter import CEILING_DBTP, SAMPLE_CEILING_DBFS, Limiter
from remixer.loudness import LoudnessMeter
from remixer.mastering import Master
from remixer.own_stems import own_balance
from remixer.progress import Progress, tracked
from remixer.separation import choose_stems
from remixer.separators import Separator, load_separator
from remixer.source import Source, decoded
from remixer.stems import StemsLike
from remixer.threads import alongside

_AUDIBLE_MISS_LU = 0.3


class RemixOptions(TypedDict, total=False):
    """The keyword arguments of `remix`, `remix_file` and `remix_files`; `remix` describes them."""

    vocals_db: float | str | None
    drums_db: float | str | None
    bass_db: float | str | None
    other_db: float | str | None
    accompaniment_db: float | str | None
    stems: StemsLike | None
    separator: StrPath | Separator
    weights: StrPath | None
    compensate: bool
    loudness: float | str
    stem_filters: StemFilters | None
    progress: Progress | None


@dataclass(frozen=True)
class Recipe:
    faders: Faders
    loudness: LoudnessTarget
    stems: StemsLike | None
    separator: Separator | None
    compensate: bool
    stem_filters: StemFilters | None
    progress: Progress | None

    @classmethod
    def of(cls, options: RemixOptions) -> "Recipe":
        """Check the options, and load the separator if they need one."""
        if unknown := sorted(set(options) - RemixOptions.__optional_keys__):
            raise TypeError(f"unexpected keyword argument {unknown[0]!r}")
        faders = Faders(
            **{
                name.removesuffix("_db"): parse_gain_db(gain)  # type: ignore[arg-type]
                for name, gain in options.items()
                if name.endswith("_db") and gain is not None
            }
        )
        loudness = parse_loudness(options.get("loudness", "match"))
        if not faders.given_db() and isinstance(loudness, str):
            raise UsageError("nothing to change: give a gain, such as vocals_db=6")
        stems, separator = options.get("stems"), None
        spec, weights = options.get("separator", "builtin"), options.get("weights")
        moved_db, _ = faders.against_the_rest()
        if stems is not None and (spec != "builtin" or weights):
            raise UsageError("give either stems or a separator, not both")
        if stems is None and (moved_db or spec != "builtin"):
            separator = load_separator(spec, weights=weights)
            choose_stems(separator, list(moved_db))
        compensate = options.get("compensate", True)
        stem_filters, progress = options.get("stem_filters"), options.get("progress")
        return cls(faders, loudness, stems, separator, compensate, stem_filters, progress)

    @property
    def changes_nothing(self) -> bool:
        return isinstance(self.loudness, str) and not any(self.faders.stem_gains_db().values())

    def label(self) -> str:
        """What goes between a song's name and its extension."""
        return self.faders.label() or f".loudness{self.loudness:+g}LUFS"

    def run(
        self, song: Source, tracks: dict[str, Source] | None, target: Target | None, sink: Sink
    ) -> tuple[Delivery, list[str]]:
        """Remix one song into a sink, which is a file of the `target` format, or memory.

        Returns:
            What was delivered, and warnings for the user.
        """
        own = LoudnessMeter(song.rate_hz, song.channels, layout=song.layout)
        metered = replace(song, blocks=lambda: alongside(song.blocks(), own.add))
        with ExitStack() as stack:
            mix = stack.enter_context(decoded(metered, self.progress))
            balance = stack.enter_context(closing(self._balance(mix, tracks)))
            remixed = replace(mix, blocks=balance.blocks)
            if self.stem_filters and balance.stems and not self.changes_nothing:
                filtered = stack.enter_context(balance.filtered(self.stem_filters))
                remixed = replace(mix, blocks=filtered.blocks)

            def store(blocks: Iterable[Samples]) -> LoudnessMeter:
                stage = f"{Path(mix.name).name}: writing"
                return sink(tracked(blocks, self.progress, stage, mix.length_hint))

            if self.loudness == "off":
                return self._as_it_is(remixed, target, store), balance.warnings
            return self._mastered(own, remixed, target, store, balance.warnings), balance.warnings

    def _balance(self, mix: Source, tracks: dict[str, Source] | None) -> Balance:
        if tracks is not None:
            return own_balance(mix, self.faders, tracks, self.progress)
        moved_db, rest_db = self.faders.against_the_rest()
        if not (moved_db and self.separator):
            return Balance(mix, {"rest": rest_db})
        return separated_balance(mix, self.faders, self.separator, self.compensate, self.progress)

    def _as_it_is(self, remixed: Source, target: Target | None, sink: Sink) -> Delivery:
        if target is None or target.keeps_overs:
            return Delivery(sink(remixed.blocks()))
        peak = max(map(sample_peak, remixed.blocks()))
        if peak <= 1:
            meter = sink(remixed.blocks())
            _, peak = meter.peaks()  # A lossy codec may have raised it.
        if peak > 1:
            raise InputError(
                remixed.name,
                f"the remix would clip by {gain_to_db(peak):.1f} dB with loudness off: "
                "lower the gains, match the loudness, or write a float WAV (--float)",
            )
        return Delivery(meter)

    def _mastered(
        self,
        own: LoudnessMeter,
        remixed: Source,
        target: Target | None,
        sink: Sink,
        warnings: list[str],
    ) -> Delivery:
        true_db, sample_db = map(gain_to_db, own.peaks())
        keeps_overs = target is None or target.keeps_overs
        is_exact = keeps_overs or (target and not target.is_lossy and sample_db <= 0)
        if self.changes_nothing and is_exact:
            return Delivery(sink(remixed.blocks()))

        # Only a float song that was over full scale already may stay so.
        stays_over = (
            keeps_overs and sample_db > 0 and (not remixed.origin or remixed.origin.codec in FLOATS)
        )
        ceilings = Limiter(
            remixed.rate_hz,
            ceiling_dbtp=max(CEILING_DBTP, true_db),
            sample_ceiling_dbfs=sample_db if stays_over else SAMPLE_CEILING_DBFS,
        )
        lufs = own.result().integrated_lufs if isinstance(self.loudness, str) else self.loudness
        master = Master(remixed.blocks, remixed.rate_hz, remixed.channels, layout=remixed.layout)
        delivery = deliver(master, sink, lufs, ceilings, codec_headroom_db(target) if target else 0)

        result = delivery.meter.result()
        if lufs is None:
            warnings.append(f"loudness not matched: the song is {own.result().reason}")
        elif result.integrated_lufs is None:
            warnings.append(f"loudness not matched: the remix is {result.reason}")
        elif abs(result.integrated_lufs - lufs) > _AUDIBLE_MISS_LU:
            warnings.append(f"{lufs:.1f} LUFS cannot be reached without clipping")
        return delivery
