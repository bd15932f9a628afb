"""A private PulseAudio server with two silent outputs: `film` for a song, `ears` for its remix."""

import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.signal import correlate

from remixer.core.audio import Samples

RATE_HZ = 44100

_RAW = ("--raw", "--format=float32le", f"--rate={RATE_HZ}")
_FOUR = "front-left,front-right,rear-left,rear-right"
# Both are pairs of one sink's channels, so that one recording holds them, sample for sample.
_MODULES = (
    f"module-null-sink sink_name=both channels=4 channel_map={_FOUR} norewinds=1 "
    f"rate={RATE_HZ} format=float32le",
    *(
        f"module-remap-sink sink_name={name} master=both channels=2 remix=no "
        f"channel_map=front-left,front-right master_channel_map={end}-left,{end}-right "
        f"sink_properties=device.description={name.title()}"
        for name, end in (("film", "front"), ("ears", "rear"))
    ),
)


@dataclass(frozen=True)
class SoundServer:
    """Give `environment` to the programs that are to use it."""

    folder: Path
    environment: dict[str, str]

    def control(self, *words: str) -> str:
        return subprocess.check_output(["pactl", *words], env=self.environment, text=True)

    def play(self, stereo: Samples, times: int = 1) -> None:
        """Into `film`, to the end."""
        command = ["pacat", "--device=film", "--latency-msec=400", *_RAW]
        with subprocess.Popen(command, stdin=subprocess.PIPE, env=self.environment) as player:
            assert player.stdin
            for _ in range(times):
                player.stdin.write(stereo.astype("<f4").tobytes())

    @contextmanager
    def recording(self) -> Iterator[Path]:
        """See `recorded`."""
        path = self.folder / "recording.raw"
        options = ["--device=both.monitor", "--channels=4", f"--channel-map={_FOUR}", *_RAW]
        with path.open("wb") as file:
            command = ["pacat", "--record", "--latency-msec=50", *options]
            with subprocess.Popen(command, stdout=file, env=self.environment) as recorder:
                try:
                    while not path.stat().st_size and recorder.poll() is None:
                        time.sleep(0.02)
                    yield path
                finally:
                    recorder.terminate()


def recorded(path: Path) -> tuple[Samples, Samples]:
    """What `film` and `ears` have played so far."""
    both = np.memmap(path, np.float32, "r", shape=(path.stat().st_size // 16, 4))
    return both[:, :2], both[:, 2:]


def lag_of(part: Samples, whole: Samples) -> int:
    """Where in `whole` a part fits best."""
    own, other = (np.diff(each[:, 0].astype(float)) for each in (part, whole))
    return int(correlate(other, own, "valid").argmax())


@contextmanager
def sound_server() -> Iterator[SoundServer]:
    with tempfile.TemporaryDirectory(dir="/tmp") as name:  # A socket's path must be short.
        socket = Path(name, "socket")
        own = {"PULSE_SERVER": f"unix:{socket}", "PULSE_COOKIE": f"{name}/cookie"}
        places = dict.fromkeys(("HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME"), name)
        modules = (*_MODULES, f"module-native-protocol-unix socket={socket} auth-anonymous=1")
        command = ["pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--disable-shm"]
        command += ["--use-pid-file=no", "--log-target=null", *(f"--load={m}" for m in modules)]
        environment = os.environ | own | places
        with subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL) as server:
            try:
                while not socket.exists():
                    if server.poll() is not None:
                        raise OSError("PulseAudio did not start")
                    time.sleep(0.02)
                yield SoundServer(Path(name), os.environ | own)
            finally:
                server.terminate()
