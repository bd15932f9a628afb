"""Devices with clocks of their own, in simulated time."""

import numpy as np
import pytest

from remixer import Recipe
from remixer.mixing.live import Stepper, live_order
from remixer.playback.playhead import ClockedPlayhead, Playhead
from remixer.playback.relay import Relay
from tests.signals import click_db

RATE_HZ, DELAY_S, LAG = 24000, 0.3, 8000
INVERTED = Recipe.from_dict({"master": {"invert": "both", "loudness": "off"}})


def tones(places):
    return (0.2 * np.sin(0.05 * places) + 0.2 * np.sin(0.131 * places))[:, None].astype(np.float32)


class Rig:
    """The remix is the sound inverted, so each can be told from the other."""

    def __init__(self, seconds, input_speed=1.0, busy=(0, 0), deaf=(0, 0), mute=(0, 0)):
        stepper = Stepper(live_order({"recipe": INVERTED}), RATE_HZ, 1, DELAY_S)
        self.relay, self.now_s = Relay(stepper, RATE_HZ, 1, DELAY_S), 0.0
        playhead = ClockedPlayhead(self.relay, LAG, lambda: self.now_s)
        jitter = np.random.default_rng(0)
        events = [
            (at_s + jitter.uniform(0, 0.004), size)
            for size, speed, (start_s, end_s) in ((480, input_speed, deaf), (960, 1, mute))
            for at_s in np.arange(0, seconds, size / RATE_HZ / speed)
            if not start_s <= at_s < end_s
        ]
        blocks, self.delays, self.signs = [], [], []
        for self.now_s, size in sorted(events):
            if size == 480:
                playhead.hear(tones(self.relay.heard + np.arange(size)))
                continue
            place = playhead.position
            blocks.append(playhead.play(size))
            self.delays.append(self.relay.heard - place)
            self.signs.append(np.sign(np.sum(blocks[-1] * tones(place + np.arange(size)))))
            if not busy[0] <= self.now_s < busy[1]:
                self.relay.work(0)
        self.sound = np.concatenate(blocks)[RATE_HZ // 2 :]


def test_with_one_clock_every_sample_is_the_remix():
    rig = Rig(20)
    start = np.flatnonzero(rig.signs)[0]
    assert set(rig.signs[start + 1 :]) == {-1}
    offsets = np.arange(RATE_HZ)
    offset = min(
        offsets[3000:6000], key=lambda at: np.abs(rig.sound[:99] + tones(at + offsets[:99])).max()
    )
    np.testing.assert_allclose(rig.sound, -tones(offset + np.arange(len(rig.sound))), atol=1e-6)


@pytest.mark.parametrize("input_speed", [0.997, 0.9997, 1.0003, 1.003])
def test_drifting_clocks_neither_move_the_delay_nor_click(input_speed):
    rig = Rig(100, input_speed)
    assert np.abs(np.array(rig.delays[25:]) - LAG).max() < 0.045 * RATE_HZ
    assert not rig.relay.lapses
    assert click_db(rig.sound, RATE_HZ) < -75


def test_a_late_remix_gives_way_to_the_sound_itself_and_comes_back():
    rig = Rig(14, busy=(3, 10))
    assert (rig.signs[70], rig.signs[-1]) == (-1, -1)
    assert set(rig.signs[85:255]) == {1}
    assert [round(at / RATE_HZ) for at in rig.relay.lapses] == [3]
    assert max(rig.delays) < LAG + 0.03 * RATE_HZ
    assert click_db(rig.sound, RATE_HZ) < -75


@pytest.mark.parametrize("stall", ["deaf", "mute"])
@pytest.mark.parametrize("length_s", [0.1, 0.6, 7])
def test_after_a_device_has_stalled_the_delay_is_as_before(stall, length_s):
    rig = Rig(length_s + 8, **{stall: (3, 3 + length_s)})
    assert abs(rig.delays[-1] - LAG) < 0.03 * RATE_HZ
    assert rig.signs[-1] == -1
    assert stall == "mute" or click_db(rig.sound, RATE_HZ) < -75


@pytest.mark.parametrize("length", [100, 3 * RATE_HZ])
def test_a_pipe_that_is_all_there_at_once_is_remixed_from_its_first_sample(length):
    stepper = Stepper(live_order({"recipe": INVERTED}), RATE_HZ, 1, DELAY_S)
    relay, blocks = Relay(stepper, RATE_HZ, 1, DELAY_S), []
    playhead = Playhead(relay, LAG)
    relay.hear(song := tones(np.arange(1, length + 1)))
    relay.end()
    while playhead.position < length:
        blocks += [block] if (block := playhead.play(960)).any() else []
        relay.work(0)
    np.testing.assert_array_equal(np.concatenate(blocks)[:length], -song)
