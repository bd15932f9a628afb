"""The separator's network: a convolutional U-Net with a recurrent bottleneck."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn

from remixer.separators.features import BAND_COUNT, FRAME_MULTIPLE, PLANE_COUNT
from remixer.separators.low_end import LOW_BINS, RELATION_COUNT, TAP_COUNT

# (time, frequency) strides on the way down. Time shrinks by FRAME_MULTIPLE in all.
_STRIDES = ((2, 2), (1, 2), (FRAME_MULTIPLE // 2, 2))
_LOW_END_WIDTH = 64
_BAND_GROUPS = 6


def _rectified(convolution: nn.Conv2d | nn.ConvTranspose2d) -> nn.Sequential:
    """Muon needs no batch norm, and without one the exported file holds all that there is."""
    return nn.Sequential(convolution, nn.ReLU(inplace=True))


def _repeated(layer: nn.Linear, rows: Tensor) -> Tensor:
    return layer.weight.to(rows.dtype).expand(len(rows), -1, -1)


class _Block(nn.Module):
    """A local convolution, then a layer across all bands that links a note's harmonics."""

    def __init__(self, width: int, bands: int) -> None:
        super().__init__()
        hidden = max(bands // 6, 24)
        self.local = _rectified(nn.Conv2d(width, width, 3, padding=1))
        self.gather = nn.Linear(bands, hidden, bias=False)
        self.spread = nn.Linear(hidden, bands, bias=False)

    def forward(self, x: Tensor) -> Tensor:
        local: Tensor = self.local(x)
        return x + local + self._linked(local)

    def _linked(self, x: Tensor) -> Tensor:
        if not self.training:
            return self.spread(self.gather(x).relu())  # type: ignore[no-any-return]
        # The same sums without reordering memory: training keeps the channels last.
        batch, width, frames, bands = x.shape
        rows = x.permute(0, 2, 3, 1).reshape(-1, bands, width)
        hidden = torch.bmm(_repeated(self.gather, rows), rows).relu()
        linked = torch.bmm(_repeated(self.spread, rows), hidden)
        return linked.view(batch, frames, bands, width).permute(0, 3, 1, 2)


class _Context(nn.Module):
    """Seconds of context: a GRU along time in each band, then attention between bands."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.before_time = nn.LayerNorm(width)
        self.along_time = nn.GRU(width, width // 2, batch_first=True, bidirectional=True)
        self.after_time = nn.Linear(width, width)
        self.before_bands = nn.LayerNorm(width)
        self.project = nn.Linear(width, 3 * width)
        self.after_bands = nn.Linear(width, width)
        # It starts by changing nothing, so a trained network can be given more of these.
        for weight in (*self.after_time.parameters(), *self.after_bands.parameters()):
            nn.init.zeros_(weight)

    def forward(self, x: Tensor) -> Tensor:
        batch, width, frames, bands = x.shape
        rows = x.permute(0, 3, 2, 1).reshape(batch * bands, frames, width)
        # cuDNN may take half precision to mean float16, in which the gradients underflow.
        with torch.autocast("cuda", enabled=False):
            remembered = self.along_time(self.before_time(rows.float()))[0]
        rows = rows + self.after_time(remembered)
        rows = rows.view(batch, bands, frames, width).transpose(1, 2).reshape(-1, bands, width)
        heads = self.project(self.before_bands(rows)).view(-1, bands, 3, 4, width // 4)
        query, key, value = heads.permute(2, 0, 3, 1, 4)
        # Written out: on so few bands torch's fused attention is several times slower.
        attended = (query @ key.transpose(2, 3) * key.shape[3] ** -0.5).softmax(3) @ value
        rows = rows + self.after_bands(attended.transpose(1, 2).reshape(-1, bands, width))
        planes: Tensor = rows.view(batch, frames, bands, width).permute(0, 3, 1, 2)
        return planes


class _LowEnd(nn.Module):
    """Gives `low_end`'s taps: a few wide layers on each of the lowest bins, after the U-Net."""

    def __init__(self, stem_count: int, trunk_width: int) -> None:
        super().__init__()
        width = _LOW_END_WIDTH
        self.enter = nn.Conv2d(RELATION_COUNT + PLANE_COUNT + 2 * stem_count, width, 1)
        self.from_trunk = nn.ConvTranspose2d(trunk_width, width, (1, 2), (1, 2))
        self.from_above = nn.Conv2d(2 * stem_count, width, (1, _BAND_GROUPS))
        self.layers = nn.ModuleList(
            nn.Conv2d(width, width, 3, padding=(reach, 1), dilation=(reach, 1))
            for reach in (1, 1, 2, 4, 1)
        )
        self.leave = nn.Conv2d(width, stem_count * 2 * TAP_COUNT, 1)
        # It starts as the masks, so a trained network can be given one.
        for weight in (*self.leave.parameters(), self.from_trunk.weight):
            nn.init.zeros_(weight)

    def forward(self, features: Tensor, relations: Tensor, trunk: Tensor, masks: Tensor) -> Tensor:
        levels, delays = features[:, :1] + 1.5, features[:, -1:]
        # A stem's higher bands tell how loudly, and where in the frame, it was struck.
        above = torch.cat([masks * levels, 4 * masks * delays], 1)
        above = nn.functional.avg_pool2d(above, (1, BAND_COUNT // _BAND_GROUPS))
        masks = masks[..., :LOW_BINS]
        own = [relations, features[..., :LOW_BINS], 2 * masks - 1, masks * levels[..., :LOW_BINS]]
        x = self.enter(torch.cat(own, 1).contiguous(memory_format=torch.channels_last))
        x = x + self.from_trunk(trunk[..., : LOW_BINS // 2]) + self.from_above(above)
        for layer in self.layers:
            x = x + layer(x.relu())
        changes: Tensor = 0.3 * self.leave(x).float()
        stems = changes.reshape(changes.shape[0], -1, 2 * TAP_COUNT, changes.shape[2], LOW_BINS)
        taps = torch.cat([stems[:, :, :1] + masks[:, :, None], stems[:, :, 1:]], 2)
        return taps.reshape(taps.shape[0], -1, 2, TAP_COUNT, taps.shape[3], LOW_BINS)


class MaskNetwork(nn.Module):
    """Maps features (batch, planes, frames, bands) to masks (batch, stems, 2, frames, bands).

    The two masks of a stem are for the mid and the side channel. `widths` are the channels at
    each of four resolutions, and `depth` is the number of layers at the bottleneck. With
    `low_end`, it also maps relations to taps (batch, stems, 2, taps, frames, low bins).
    """

    def __init__(
        self, stem_count: int, widths: Sequence[int], depth: int = 2, *, low_end: bool = False
    ) -> None:
        super().__init__()
        self.stem_count = stem_count
        # Neighbouring bands enter and leave in pairs: a layer at full size costs too much.
        self.enter = _rectified(nn.Conv2d(PLANE_COUNT, widths[0], (3, 4), (1, 2), padding=1))
        sizes = [(width, BAND_COUNT >> level) for level, width in enumerate(widths, start=1)]
        self.places = nn.ParameterList(torch.zeros(width, 1, bands) for width, bands in sizes)
        self.encode = nn.ModuleList(_Block(*size) for size in sizes)
        self.decode = nn.ModuleList(_Block(*size) for size in sizes)
        self.down, self.up = nn.ModuleList(), nn.ModuleList()
        for (fine, coarse), stride in zip(pairwise(widths), _STRIDES, strict=True):
            self.down.append(_rectified(nn.Conv2d(fine, coarse, stride, stride)))
            self.up.append(_rectified(nn.ConvTranspose2d(coarse, fine, stride, stride)))
        self.context = nn.Sequential(*(_Context(widths[-1]) for _ in range(depth)))
        self.leave = nn.Linear(widths[0], stem_count * 2 * 2)
        nn.init.zeros_(self.leave.weight)
        self.low_end = _LowEnd(stem_count, widths[0]) if low_end else None

    def _placed(self, x: Tensor, level: int) -> Tensor:
        """Tell each band where it is."""
        place: Tensor = self.places[level].to(x.dtype)[None]
        return x + (place.contiguous(memory_format=torch.channels_last) if self.training else place)

    def forward(self, features: Tensor, relations: Tensor) -> tuple[Tensor, ...]:
        x = self.encode[0](self._placed(self.enter(features), 0))
        skips = []
        for level, down in enumerate(self.down, start=1):
            skips.append(x)
            x = self.encode[level](self._placed(down(x), level))
        x = self.decode[-1](self.context(x))
        for level in reversed(range(len(self.up))):
            x = self.decode[level](self.up[level](x) + skips.pop())
        pairs = self.leave(x.permute(0, 2, 3, 1)).unflatten(3, (self.stem_count, 2, 2))
        logits: Tensor = pairs.permute(0, 3, 4, 1, 2, 5).flatten(4)
        # A little past 0 and 1, so that a mask can get there without a saturated sigmoid.
        masks = logits.float().sigmoid() * 1.04 - 0.02
        if self.low_end is None:
            return (masks,)
        return masks, self.low_end(features, relations, x, masks[:, :, 0])
