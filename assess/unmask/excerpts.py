"""Half a minute that stands for a long song, so that the search takes no longer on it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from assess.unmask.tracks import Blocks, Tracks, block_length
from remixer.dsp.equaliser import Doubles

LONGEST_WHOLE_S = 40.0
EXCERPTS_S = 30.0

_PIECE_S = 1.4
_RANGE_DB = 30.0
_HEARD = 2 / 3  # Of that range: within 10 dB of the track's loudest piece.
_FADE_S = 0.005


def excerpts(tracks: Tracks) -> Tracks:
    """Give short tracks whole, and of long ones the pieces that best represent them, joined."""
    if tracks.duration_s <= LONGEST_WHOLE_S:
        return tracks
    powers = [[np.mean(np.square(b)) for b in piece.values()] for piece in _pieces(tracks)]
    count = round(EXCERPTS_S / tracks.duration_s * len(powers))
    chosen = choose_pieces(10 * np.log10(np.array(powers, np.float64) + 1e-12), max(count, 1))

    def blocks() -> Iterator[Blocks]:
        for index, piece in enumerate(_pieces(tracks)):
            if index in chosen:
                # A cut would be a click, which the hearing models would count.
                edge = np.arange(block_length(piece), dtype=np.float32) / (_FADE_S * tracks.rate_hz)
                fade = np.minimum(np.minimum(edge, edge[::-1]), 1)[:, None]
                yield {name: block * fade for name, block in piece.items()}

    return replace(tracks, blocks=blocks).spooled()


def choose_pieces(levels_db: Doubles, count: int) -> set[int]:
    """Choose rows of (pieces, tracks) levels in which every track plays as it does overall.

    First come pieces that let each track be heard, however seldom it plays. Each of the rest
    is the one that brings the choice's mean levels, and their products, nearest the song's.
    """
    presence = np.clip((levels_db - levels_db.max(axis=0)) / _RANGE_DB + 1, 0, 1)
    chosen: list[int] = []
    unheard = np.ones(presence.shape[1], bool)
    while unheard.any() and len(chosen) < count // 2:
        chosen.append(int((presence[:, unheard] >= _HEARD).sum(axis=1).argmax()))
        unheard &= presence[chosen[-1]] < _HEARD
    # Kernel herding; this kernel compares levels and which tracks play together.
    rows = np.column_stack([presence, np.ones(len(presence))])
    like_song = np.sum(rows @ (rows.T @ rows / len(rows)) * rows, axis=1)
    like_itself = np.sum(rows * rows, axis=1) ** 2
    while len(chosen) < min(count, len(rows)):
        like_chosen = np.sum((rows @ rows[chosen].T) ** 2, axis=1)
        distance = 2 * like_chosen + like_itself - 2 * (len(chosen) + 1) * like_song
        distance[chosen] = np.inf
        chosen.append(int(distance.argmin()))
    return set(chosen)


def _pieces(tracks: Tracks) -> Iterator[Blocks]:
    """Join blocks until they are long enough to hold a few beats."""
    waiting: list[Blocks] = []
    for each in tracks.blocks():
        waiting.append(each)
        if sum(map(block_length, waiting)) >= _PIECE_S * tracks.rate_hz:
            yield {name: np.concatenate([part[name] for part in waiting]) for name in each}
            waiting = []
