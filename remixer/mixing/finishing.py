"""The last pass: which loudness and ceilings a remix gets, and whether it needs any."""

from dataclasses import dataclass, field, replace

from remixer.core.audio import gain_to_db, sample_peak
from remixer.core.blocks import Spool
from remixer.core.errors import InputError
from remixer.core.gain_text import LoudnessTarget
from remixer.dsp.limiter import CEILING_DBTP, SAMPLE_CEILING_DBFS, Limiter
from remixer.dsp.loudness import Loudness, LoudnessMeter
from remixer.io.formats.targets import FLOATS, Target
from remixer.io.metering import meter_of
from remixer.io.source import Source
from remixer.mixing.delivery import Delivery, Sink, codec_headroom_db, deliver
from remixer.mixing.mastering import Master
from remixer.mixing.passage import Passage

_AUDIBLE_MISS_LU = 0.3


def ceilings_of(own: LoudnessMeter, song: Source, keeps_overs: bool) -> Limiter:
    """A limiter that keeps the true peak that a meter has heard, or −1 dBTP if that is higher."""
    true_db, sample_db = map(gain_to_db, own.peaks())
    # Only a float song that was over full scale already may stay so.
    stays_over = keeps_overs and sample_db > 0 and (not song.origin or song.origin.codec in FLOATS)
    return Limiter(
        song.rate_hz,
        ceiling_dbtp=max(CEILING_DBTP, true_db),
        sample_ceiling_dbfs=sample_db if stays_over else SAMPLE_CEILING_DBFS,
    )


@dataclass(frozen=True)
class Finish:
    """Masters what has become of a song, and hands it to a sink."""

    own: LoudnessMeter
    """Has heard the song as it was."""
    target: Target | None
    """None for memory."""
    sink: Sink
    warnings: list[str] = field(default_factory=list)

    def unchanged(self, song: Source, loudness: LoudnessTarget) -> Delivery:
        """The song's very samples, if the format can hold them."""
        if loudness == "off":
            return self._as_it_is(song)
        return Delivery(self.sink(song.blocks())) if self._is_exact else self._mastered(song)

    def remixed(self, passage: Passage, remixed: Source, loudness: LoudnessTarget) -> Delivery:
        """The song with `remixed` for the passage, which alone is brought to the loudness."""
        if loudness == "off":
            return self._as_it_is(passage.put_back(remixed))
        lufs = None if isinstance(loudness, str) else loudness
        if passage.is_whole:
            return self._mastered(remixed, lufs)

        master = Master(remixed.blocks, remixed.rate_hz, remixed.channels, layout=remixed.layout)
        before = meter_of(passage.mix, true_peak=False).result()
        lufs = before.integrated_lufs if lufs is None else lufs
        limiter = master.limiter_for(lufs, ceilings_of(self.own, remixed, self._keeps_overs))
        with Spool.of(master.render(limiter), remixed.channels) as spool:
            part = replace(remixed, blocks=spool.blocks)
            self._check(lufs, "passage", before, meter_of(part, true_peak=False).result())
            song = passage.put_back(part)
            if self._is_exact:
                return Delivery(self.sink(song.blocks()), master.reduction_db)
            whole = self._mastered(song, meter_of(song, true_peak=False).result().integrated_lufs)
        return replace(whole, limiter_db=max(whole.limiter_db, master.reduction_db))

    @property
    def _keeps_overs(self) -> bool:
        return self.target is None or self.target.keeps_overs

    @property
    def _is_exact(self) -> bool:
        is_lossy = self.target is not None and self.target.is_lossy
        return self._keeps_overs or (not is_lossy and self.own.peaks()[1] <= 1)

    def _as_it_is(self, remixed: Source) -> Delivery:
        if self._keeps_overs:
            return Delivery(self.sink(remixed.blocks()))
        peak = max(map(sample_peak, remixed.blocks()))
        if peak <= 1:
            meter = self.sink(remixed.blocks())
            _, peak = meter.peaks()  # A lossy codec may have raised it.
        if peak > 1:
            raise InputError(
                remixed.name,
                f"the remix would clip by {gain_to_db(peak):.1f} dB with loudness off: "
                "lower the gains, match the loudness, or write a float WAV (--float)",
            )
        return Delivery(meter)

    def _mastered(self, song: Source, lufs: float | None = None) -> Delivery:
        """At a loudness, which by default is the song's own."""
        before = self.own.result()
        lufs = before.integrated_lufs if lufs is None else lufs
        master = Master(song.blocks, song.rate_hz, song.channels, layout=song.layout)
        headroom_db = codec_headroom_db(self.target) if self.target else 0
        ceilings = ceilings_of(self.own, song, self._keeps_overs)
        delivery = deliver(master, self.sink, lufs, ceilings, headroom_db)
        self._check(lufs, "song", before, delivery.meter.result())
        return delivery

    def _check(self, lufs: float | None, what: str, before: Loudness, after: Loudness) -> None:
        if lufs is None:
            self.warnings.append(f"loudness not matched: the {what} is {before.reason}")
        elif after.integrated_lufs is None:
            self.warnings.append(f"loudness not matched: the remix is {after.reason}")
        elif abs(after.integrated_lufs - lufs) > _AUDIBLE_MISS_LU:
            self.warnings.append(f"{lufs:.1f} LUFS cannot be reached without clipping")
