"""The computer's sound devices, through miniaudio. All that knows of that library is here."""

import os
import sys
import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Self

import miniaudio
import numpy as np

from remixer.core.audio import Samples
from remixer.core.errors import InputError, OutputError, RemixError, UsageError

DEFAULT = "default"

# Left to itself, miniaudio falls back to a backend that plays to nobody.
_BACKENDS = [each for each in miniaudio.Backend if each.name not in ("NULL", "CUSTOM")]
_NAMED_BACKENDS = ("PulseAudio", "ALSA", "Core Audio")  # Their identifiers are plain text.
_CABLES = ("blackhole", "soundflower", "loopback", "vb-audio", "vb-cable")
_USUAL_RATE_HZ = 48000
_PERIODS = 2
_SWITCH_S = 0.001
_CHECK_S = 0.1
_SILENT_CHECKS = 35  # PulseAudio may take two seconds to wake an idle device.
_CLOSING_S = 1.0


@dataclass(frozen=True)
class Device:
    """`identifier` is the system's own name for it, where that can be typed."""

    name: str
    identifier: str
    is_input: bool
    is_default: bool
    rate_hz: int
    channels: int
    handle: Any = field(default=None, repr=False, compare=False)

    def error(self, cause: str) -> RemixError:
        return (InputError if self.is_input else OutputError)(self.name, cause)


class _Devices(miniaudio.Devices):  # type: ignore[misc]
    def _get_info(self, device_type: Any, device_info: Any) -> dict[str, Any]:
        """The library leaves out which is the default, and fails as a whole if one is busy."""
        is_default = bool(device_info.isDefault)
        try:
            return {**super()._get_info(device_type, device_info), "is_default": is_default}
        except miniaudio.MiniaudioError:
            return {}

    def __del__(self) -> None:
        if self._context:  # Without a backend there is none, and the library would crash.
            super().__del__()


@contextmanager
def _without_chatter() -> Iterator[None]:
    """ALSA and JACK print a dozen lines about each card or server that they do not find."""
    saved, nowhere = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 2)
    try:
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
        os.close(nowhere)


def list_devices() -> list[Device]:
    """The inputs, then the outputs."""
    try:
        with _without_chatter():
            system = _Devices(_BACKENDS)
            found = [*system.get_captures(), *system.get_playbacks()]
    except miniaudio.MiniaudioError:
        return []
    devices = (_described(each, system.backend) for each in found if "formats" in each)
    # ALSA lists one that plays to nobody, even with no sound card.
    return [each for each in devices if (system.backend, each.identifier) != ("ALSA", "null")]


def _described(facts: dict[str, Any], backend: str) -> Device:
    identifier = bytes(miniaudio.ffi.buffer(facts["id"])).partition(b"\0")[0]
    native: dict[str, int] = next(iter(facts["formats"]), {})
    return Device(
        name=facts["name"].strip(),
        identifier=identifier.decode(errors="replace") if backend in _NAMED_BACKENDS else "",
        is_input=facts["type"] is miniaudio.DeviceType.CAPTURE,
        is_default=facts.get("is_default", False),
        rate_hz=native.get("samplerate") or _USUAL_RATE_HZ,
        channels=1 if native.get("channels") == 1 else 2,
        handle=facts["id"],
    )


def find_device(wanted: str, *, is_input: bool) -> Device:
    """By `DEFAULT`, its identifier, its name, or a part of its name that no other has."""
    kind, key = "input" if is_input else "output", wanted.casefold()
    if not (devices := [each for each in list_devices() if each.is_input == is_input]):
        raise RemixError(f"no sound {kind} was found on this computer")
    for found in (
        [max(devices, key=lambda each: each.is_default)] if key == DEFAULT else [],
        [each for each in devices if each.identifier == wanted],
        [each for each in devices if each.name.casefold() == key][:1],
        [each for each in devices if key in f"{each.name}\n{each.identifier}".casefold()],
    ):
        if len(found) == 1:
            return found[0]
    names = ", ".join(f'"{each.name}"' for each in found or devices)
    cause = "several sound {}s match" if found else "no sound {} is called"
    raise UsageError(f'{cause.format(kind)} "{wanted}": choose from {names}')


def hears(source: Device, sink: Device) -> bool:
    """Whether an input is known, by their names, to give back what an output plays."""
    if source.identifier.endswith(".monitor"):
        return source.identifier == f"{sink.identifier}.monitor"
    # A virtual cable's two ends have one name, but for the words that say which end it is.
    first, second = (
        [word for word in each.name.casefold().split() if word not in ("input", "output")]
        for each in (source, sink)
    )
    return first == second and any(cable in source.name.casefold() for cable in _CABLES)


class Stream:
    """A device at work, within a `with`. Its callback runs in a thread of the system's.

    Args:
        device: Which.
        callback: For an input, it takes each block. For an output, it gives so many samples.
        rate_hz, channels: Of those.
        period_s: The length of a block. A device holds two, or with PulseAudio one.
    """

    def __init__(
        self,
        device: Device,
        callback: Callable[[Samples], None] | Callable[[int], Samples],
        rate_hz: int,
        channels: int,
        period_s: float,
    ) -> None:
        self._device, self._callback, self._channels = device, callback, channels
        self._settings = channels, rate_hz, round(1000 * period_s), device.handle, _PERIODS
        self._error: Exception | None = None
        self._is_called, self._closing = False, threading.Event()

    def __enter__(self) -> Self:
        kind = miniaudio.CaptureDevice if self._device.is_input else miniaudio.PlaybackDevice
        try:
            with _without_chatter():
                format_ = miniaudio.SampleFormat.FLOAT32
                self._open = kind(format_, *self._settings, _BACKENDS, app_name="remix")
                next(calls := self._calls())
                self._open.start(calls)
        except miniaudio.MiniaudioError as error:
            raise self._device.error("cannot be opened: is it unplugged, or in use?") from error
        # By default a callback waits up to 5 ms for each thread that is at work in Python.
        sys.setswitchinterval(min(sys.getswitchinterval(), _SWITCH_S))
        threading.Thread(target=self._watch, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        # Closing a device that has gone may never return.
        (closer := threading.Thread(target=self._open.close, daemon=True)).start()
        closer.join(_CLOSING_S)

    def check(self) -> None:
        """Raise what has stopped it, if anything has."""
        if self._error:
            raise self._error

    def _calls(self) -> Generator[Samples | None, Any, None]:
        callback: Callable[[Any], Samples | None] = self._callback
        given = yield None
        while True:
            self._is_called = True
            try:
                if self._device.is_input:
                    given = np.frombuffer(given, np.float32).reshape(-1, self._channels)
                answer = callback(given)
            except Exception as error:  # The library would print it and go on in silence.
                self._error = error
                return
            given = yield None if answer is None else np.ascontiguousarray(answer, np.float32)

    def _watch(self) -> None:
        """The library's own notice of an unplugged device is unreliable.

        Checks are counted, and not seconds, so a computer that has slept is not taken for one.
        """
        silent = 0
        while not self._closing.wait(_CHECK_S) and silent < _SILENT_CHECKS:
            silent, self._is_called = 0 if self._is_called else silent + 1, False
        if silent >= _SILENT_CHECKS:
            self._error = self._error or self._device.error("has stopped: was it unplugged?")
