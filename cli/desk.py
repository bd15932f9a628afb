"""What `remix play` shows in the terminal, and what its keys do."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from cli.keys import keyboard, no_keys
from cli.terminal import is_terminal, print_error, printable
from remixer.core.errors import UsageError
from remixer.core.gain_text import format_time
from remixer.playback.player import Player
from remixer.playback.track import Track

_REFRESH_S = 0.05
_SEEK_S = 5.0
_BAR_DB = 12
_HELP = (
    "tab fader   up/down move   m mute   0 reset   c compare",
    "left/right seek   l loop   p/n skip   space pause   q quit",
)


def run_desk(player: Player, check: Callable[[], None], *, reads_keys: bool) -> bool:
    """Until all is played or the listener leaves. It gives whether any song has failed."""
    desk, has_failed = Desk(player), False
    with keyboard() if reads_keys else nullcontext(no_keys) as keys, _screen() as show:
        while True:
            check()
            player.tend()
            while player.failures:
                print_error(player.failures.popleft())
                has_failed = True
            if player.is_finished or desk.has_left or not player.songs:
                return has_failed
            show(desk)
            for key in keys(_REFRESH_S):
                desk.press(key)


class Desk:
    def __init__(self, player: Player) -> None:
        self.player, self.has_left = player, False
        self._names = player.faders.names
        self._chosen = self._names[0]

    def press(self, key: str) -> None:
        player, faders, name = self.player, self.player.faders, self._chosen
        try:
            match key.lower():
                case "up" | "+" | "=":
                    player.set_faders(faders.moved(name, 1))
                case "down" | "-":
                    player.set_faders(faders.moved(name, -1))
                case "m":
                    player.set_faders(faders.toggled(name))
                case "0":
                    player.set_faders(faders.set(name, 0))
                case "c":
                    player.is_comparing = not player.is_comparing
                case " ":
                    player.is_paused = not player.is_paused
                case "left" | "right":
                    player.seek(_SEEK_S if key == "right" else -_SEEK_S)
                case "l":
                    player.mark_loop()
                case "n":
                    player.skip()
                case "p":
                    player.go_back()
                case "q":
                    self.has_left = True
                case "\t":
                    self._chosen = self._names[(self._names.index(name) + 1) % len(self._names)]
                case letter:
                    self._chosen = next((n for n in self._names if n[:1] == letter), name)
        except UsageError as error:
            print_error(error)

    def title(self) -> str:
        player, track = self.player, self.player.track
        count = f" ({player.number + 1} of {len(player.songs)})" * (len(player.songs) > 1)
        return printable(Path(track.song.name).name) + count if track else ""

    def lines(self) -> list[str]:
        if (track := self.player.track) is None:
            return []
        return [self.title(), self._status(track), *map(self._fader, self._names), *_HELP]

    def _status(self, track: Track) -> str:
        def clock(samples: int) -> str:
            return format_time(samples // track.song.rate_hz)

        player, length = self.player, track.length or track.song.length_hint
        words = [clock(track.position) + (f" of {clock(length)}" if length else "")]
        words.append("ORIGINAL" if player.is_comparing else "remix")
        if player.loop:
            start, *end = map(clock, player.loop)
            words.append(f"loop {start} to {end[0] if end else '...'}")
        if player.is_paused:
            words.append("paused")
        elif player.is_waiting:
            words.append(f"{track.work[0]} {track.work[1]:.0%}")
        return "   ".join(words)

    def _fader(self, name: str) -> str:
        faders = self.player.faders
        place, unit = faders.places[name], "LU" if faders.is_level(name) else "dB"
        bar = ["-"] * _BAR_DB + ["|"] + ["-"] * _BAR_DB
        bar[_BAR_DB + round(min(max(place, -_BAR_DB), _BAR_DB))] = "O"
        value = "mute" if place == -math.inf else f"{place:+g} {unit}"
        width, mark = max(map(len, self._names)), ">" if name == self._chosen else " "
        return f"{mark} {printable(name):<{width}}  {''.join(bar)}  {value}"


@contextmanager
def _screen() -> Iterator[Callable[[Desk], None]]:
    """A terminal gets the whole desk, redrawn in place. A log gets each song's name."""
    last: object = ""
    if not is_terminal(sys.stderr):

        def name_song(desk: Desk) -> None:
            nonlocal last
            if (track := desk.player.track) and track.path != last:
                print_error(f"playing {desk.title()}")
                last = track.path

        yield name_song
        return
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    console = Console(stderr=True, highlight=False)
    with Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False) as live:

        def draw(desk: Desk) -> None:
            nonlocal last
            if (lines := desk.lines()) != last:
                live.update(Text("\n".join(lines), no_wrap=True, overflow="crop"), refresh=True)
                last = lines

        yield draw
