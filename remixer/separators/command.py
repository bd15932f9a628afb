"""Any program as a separator: `cmd:my-separator {input} --out {output}`."""

import locale
import os
import re
import shlex
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

from remixer.core.audio import Samples
from remixer.core.errors import InputError, UsageError, system_cause
from remixer.core.programs import run_program
from remixer.io.finding import audio_files
from remixer.io.reader import Source, open_audio
from remixer.io.split_tracks import open_track
from remixer.io.stem_folders import find_stems, open_stems
from remixer.io.stem_names import STEMS
from remixer.io.writer import AudioWriter
from remixer.separators.protocol import Separator

_LOG_TAIL_BYTES = 4096
# Any other file is taken only when it is asked for: it may be a by-product, like a copy of the mix.
_USUAL_STEMS = (*STEMS, "accompaniment", "guitar", "piano", "lead", "dialogue", "effects")
# Alone, these are words for the accompaniment; beside their partners, stems of their own.
_PARTNERS = {"backing": "lead", "music": "dialogue"}


@dataclass(frozen=True)
class CommandSeparator:
    """Writes the mix to a temporary file, runs a program on it, and reads the stems it wrote."""

    arguments: tuple[str, ...]
    name: str
    stems: tuple[str, ...] = STEMS  # Which of them it writes shows only once it has run.
    licence: str = "that of the program"
    takes_any_name: bool = True

    def separate(
        self, blocks: Iterable[Samples], rate_hz: int, stems: Sequence[str]
    ) -> Iterator[dict[str, Samples]]:
        remaining = iter(blocks)
        if (first := next(remaining, None)) is None:
            return
        with tempfile.TemporaryDirectory(prefix="remix-") as scratch:
            song, output = Path(scratch, "song.wav"), Path(scratch, "stems")
            output.mkdir()
            with AudioWriter(song, rate_hz, first.shape[1]) as writer:
                length = 0
                for block in chain([first], remaining):
                    writer.write(block)
                    length += len(block)
            mix = open_audio(song)
            self._run(song, output)
            yield from self._read(output, mix, length, stems)

    def _run(self, song: Path, output: Path) -> None:
        paths = {"{input}": str(song), "{output}": str(output)}
        program, *arguments = (
            re.sub(r"\{input\}|\{output\}", lambda m: paths[m[0]], a) for a in self.arguments
        )
        # Given a bare name, Windows looks beside our own interpreter before it looks on PATH.
        command = [shutil.which(program) or program, *arguments]
        # Its chatter must not reach our standard output, which may be carrying audio or JSON.
        with tempfile.TemporaryFile() as log:
            try:
                status = run_program(command, log)
            except OSError as error:
                raise InputError(self.name, f"cannot be run: {system_cause(error)}") from error
            if status:
                log.seek(max(log.seek(0, os.SEEK_END) - _LOG_TAIL_BYTES, 0))
                said = [_decoded(line) for line in log.read().strip().splitlines()[-1:]]
                ended = (
                    f"exited with status {status}" if status > 0 else f"died of signal {-status}"
                )
                raise InputError(self.name, ": ".join([ended, *said]))

    def _read(
        self, output: Path, mix: Source, length: int, asked: Sequence[str]
    ) -> Iterator[dict[str, Samples]]:
        """Stems may lie in any subfolder, under any of the usual names."""
        files = audio_files(output, recursive=True)
        found: dict[str, Path] = {}
        for folder in dict.fromkeys(path.parent for path in files):
            for name, path in _known_stems(folder, asked).items():
                if found.setdefault(name, path) != path:
                    raise InputError(self.name, f"wrote more than one {name} stem")
        if not found:
            wrote = ", ".join(path.name for path in files[:6]) or "no audio"
            raise InputError(self.name, f"wrote {wrote} in {{output}}, but no stem like vocals.wav")
        sources = {
            name: replace(open_track(path), name=f"{self.name}'s {path.name}")
            for name, path in found.items()
        }
        has_voices = {"lead", "backing"} <= set(sources)
        if "vocals" not in sources and not has_voices and "accompaniment" in sources:
            sources["mix"] = mix
        for block in open_stems(sources, like=mix, length=length).blocks():
            if "mix" in block:
                block["vocals"] = block.pop("mix") - block["accompaniment"]
            elif has_voices and "vocals" not in block:
                block["vocals"] = block["lead"] + block["backing"]
            yield block


def _decoded(line: bytes) -> str:
    try:
        return line.decode()
    except UnicodeDecodeError:  # On Windows, most programs write the user's code page.
        return line.decode(locale.getencoding(), errors="replace")


def _known_stems(folder: Path, asked: Sequence[str]) -> dict[str, Path]:
    try:
        stems = {name.casefold(): path for name, path in find_stems(folder).items()}
    except InputError:  # It holds only a copy of the mix.
        return {}
    wanted = {name: name for name in _USUAL_STEMS} | {name.casefold(): name for name in asked}
    known = {}
    for name, path in stems.items():
        if _PARTNERS.get(own_name := path.stem.casefold()) in stems:
            known[own_name] = path
        elif name in wanted:
            known[wanted[name]] = path
    return known


def split_template(spec: str) -> list[str]:
    """A `cmd:` template's arguments. Quotes group words; on Windows a backslash is just that."""
    words = shlex.shlex(spec.removeprefix("cmd:"), posix=True)
    words.whitespace_split, words.commenters = True, ""
    if os.name == "nt":
        words.escape = ""
    try:
        return list(words)
    except ValueError as error:
        raise UsageError(f"{spec}: {str(error).lower()}") from error


def load(spec: str, weights: Path | None) -> Separator:
    """Check a template. `{weights}` in it stands for `weights`."""
    arguments = split_template(spec)
    for field in ("{input}", "{output}"):
        if not any(field in argument for argument in arguments):
            raise UsageError(f'{spec}: has no {field}, as in "cmd:program {{input}} {{output}}"')
    if ("{weights}" in spec) != (weights is not None):
        raise UsageError(f"{spec}: {{weights}} in the template and --weights go together")
    if shutil.which(arguments[0]) is None:
        raise InputError(arguments[0], "no such program")
    filled = tuple(argument.replace("{weights}", str(weights)) for argument in arguments)
    return CommandSeparator(filled, f"cmd:{Path(arguments[0]).name}")
