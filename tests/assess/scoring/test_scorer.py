import numpy as np
import pytest

from assess.hearing.audibility import measure_audibility
from assess.hearing.clarity import measure_clarity
from assess.hearing.masking import measure_masking
from assess.hearing.punch import measure_punch
from assess.scoring import compare, score
from remixer.core.audio import Audio
from remixer.core.errors import UsageError

RATE_HZ = 44100


def as_audio(tracks, gain=1):
    return {name: Audio(gain * track, RATE_HZ) for name, track in tracks.items()}


@pytest.mark.slow
def test_streaming_gives_what_the_calls_on_arrays_give(band):
    tracks = as_audio({name: np.tile(track, 4) for name, track in band.items()})
    mix = Audio(sum(track.samples for track in tracks.values()), RATE_HZ)
    result = score(tracks)
    vocals = result.masking.tracks["vocals"]
    assert result.clarity.masking_score_db == pytest.approx(measure_clarity(mix).masking_score_db)
    assert result.punch.mean_db == pytest.approx(measure_punch(mix).mean_db)
    assert vocals.mpeg == pytest.approx(measure_masking(tracks)["vocals"], abs=1e-3)
    assert vocals.mur_percent == pytest.approx(
        measure_audibility(tracks)["vocals"].mur_percent, abs=1e-3
    )


def test_level_moves_only_loudness_peak_and_punch(band):
    changes = compare(score(as_audio(band, 0.1)), score(as_audio(band)))
    moved = {"integrated_lufs", "true_peak_dbtp", "punch_mean_db", "punch_p95_db"}
    for key, change in changes.items():
        assert change.change == pytest.approx(-20 if key in moved else 0, abs=0.02), key


def test_what_cannot_be_compared_is_not(band):
    tracks = as_audio(band)
    three, one = score(tracks), score({"vocals": tracks["vocals"]})
    assert one.voice_mur_percent == pytest.approx(100)
    assert "numbers of tracks" in compare(three, one)["objective"].reason
    with pytest.raises(UsageError, match="different models"):
        compare(three, score(tracks["vocals"], model="l3pm"))
