"""Short passages of audio, embedded in the page."""

import base64
import tempfile
from collections.abc import Mapping
from pathlib import Path

from markupsafe import Markup

from assess.report.player_script import SCRIPT
from remixer.core.audio import Audio, db_to_gain, sample_peak
from remixer.dsp.downmix import to_ears
from remixer.dsp.loudness import LoudnessMeter
from remixer.dsp.resample import resample
from remixer.io.writer import write_audio

_RATE_HZ = 44100
_CEILING = db_to_gain(-2)  # Leaves room for the encoder's overshoot.


def players_html(versions: Mapping[str, Audio], *, equal_loudness: bool = True) -> Markup:
    """Give a player for each version of one passage, as HTML that needs no other file.

    Starting one version while another plays carries on from the same moment. The audio is MP3,
    which every browser plays, in stereo and turned down if it would clip.

    Args:
        versions: The audio, by its label. A second adds about 50 kB to the page.
        equal_loudness: Turn each down to the loudness of the quietest, as louder sounds better.
    """
    clips = [resample(to_ears(a.samples), a.rate_hz, _RATE_HZ) for a in versions.values()]
    if equal_loudness:
        levels = [_lufs(Audio(clip, _RATE_HZ)) for clip in clips]
        least = min((lufs for lufs in levels if lufs is not None), default=0.0)
        gains = [1.0 if lufs is None else db_to_gain(least - lufs) for lufs in levels]
        clips = [gain * clip for gain, clip in zip(gains, clips, strict=True)]
    headroom = _CEILING / max(_CEILING, *map(sample_peak, clips))
    player = Markup(
        '<figure><figcaption>{0}</figcaption><audio controls aria-label="{0}" src="{1}"></audio>'
        "</figure>"
    )
    players = Markup().join(
        player.format(label, _mp3_address(Audio(headroom * clip, _RATE_HZ)))
        for label, clip in zip(versions, clips, strict=True)
    )
    return Markup('<div class="players">{}<script>{}</script></div>').format(
        players, Markup(SCRIPT)
    )


def _lufs(audio: Audio) -> float | None:
    meter = LoudnessMeter(audio.rate_hz, audio.channels, true_peak=False)
    meter.add(audio.samples)
    return meter.result().integrated_lufs


def _mp3_address(audio: Audio) -> str:
    with tempfile.TemporaryDirectory(prefix="remix-") as folder:
        path = Path(folder, "passage.mp3")
        write_audio(path, audio)
        return "data:audio/mpeg;base64," + base64.b64encode(path.read_bytes()).decode()
