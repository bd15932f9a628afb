"""The output folder: `mix.wav`, `stems/` and `settings.json`."""

import logging
import textwrap
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

from assess.destinations import check_recipe_path, check_report_path, check_results_folder
from assess.unmask.hand_edits import keep_edited, write_with_receipt
from assess.unmask.inputs import SETTINGS_FILE
from assess.unmask.settings import Settings
from assess.unmask.settings_file import settings_text
from assess.unmask.tracks import Tracks
from remixer.core.errors import OutputError
from remixer.io.atomic import StrPath, is_standard_stream
from remixer.io.finding import audio_files
from remixer.io.guard import file_identity
from remixer.io.source import Origin, Source
from remixer.io.writer import AudioWriter

logger = logging.getLogger(__name__)


def check_folder(folder: StrPath, source: object) -> None:
    """Refuse an output folder that cannot be written, or would put results among the tracks."""
    if is_standard_stream(folder):
        return
    if isinstance(source, str | Path) and Path(source).is_dir():
        for place in (Path(folder), Path(folder) / "stems"):
            if file_identity(place) == file_identity(source):
                raise OutputError(place, "holds the input tracks: choose another output folder")
    check_results_folder(folder)


def check_report(report: StrPath, folder: StrPath | None) -> None:
    """Refuse a report that cannot be written, or would replace another of the results."""
    if folder is not None and not is_standard_stream(report):
        place = Path(folder).resolve()
        if Path(report).resolve() in (place, place / "stems", place / SETTINGS_FILE):
            raise OutputError(report, "is one of the results: give the report another name")
    check_report_path(report)


def check_recipe(recipe: StrPath, folder: StrPath | None, beside: Iterable[StrPath | None]) -> None:
    """The same for a recipe."""
    places = [] if folder is None else [Path(folder, name) for name in ("", "stems", SETTINGS_FILE)]
    check_recipe_path(recipe, beside=[*beside, *places])


def audio_paths(folder: StrPath, names: Iterable[str]) -> list[Path]:
    """Give the path of the mix, then of each stem. Standard output takes only the mix."""
    if is_standard_stream(folder):
        return [Path(folder)]
    return [Path(folder) / "mix.wav", *(Path(folder) / "stems" / f"{name}.wav" for name in names)]


def write_folder(
    folder: StrPath, mix: Source, tracks: Tracks, settings: Settings | None
) -> list[Path]:
    """Write everything, and only then replace an earlier result, so that two are never mixed."""
    mix_path, *stem_paths = paths = audio_paths(folder, tracks.names)
    with ExitStack() as stack:

        def open_writer(path: Path, channels: int, origin: Origin | None = None) -> AudioWriter:
            layout = tracks.layout if channels == len(tracks.layout) else None
            writer = AudioWriter(
                path, mix.rate_hz, channels, layout=layout, length_hint=tracks.length, origin=origin
            )
            return stack.enter_context(writer)

        if stem_paths and settings is not None:
            paths = [*paths, Path(folder) / SETTINGS_FILE]
            text = settings_text(settings).encode("utf-8", "backslashreplace")
            write_with_receipt(stack, paths[-1], text)
        mix_writer = open_writer(mix_path, mix.channels, mix.origin)
        for block in mix.blocks():
            mix_writer.write(block)
        if stem_paths:
            writers = list(map(open_writer, stem_paths, tracks.channels.values()))
            for blocks in tracks.blocks():
                for writer, name in zip(writers, tracks.names, strict=True):
                    writer.write(blocks[name])
        if stem_paths and settings is not None:
            keep_edited(paths[-1], text)  # Last, in case it was saved meanwhile.
    if mix_writer.left_out:
        left_out = textwrap.shorten(", ".join(mix_writer.left_out), 300)  # They come from the file.
        logger.warning("%s: could not take from the song: %s", mix_path, left_out)
    if stem_paths:
        _note_strays(stem_paths)
    return paths


def _note_strays(stem_paths: list[Path]) -> None:
    folder, ours = stem_paths[0].parent, set(map(file_identity, stem_paths))
    if strays := [path.name for path in audio_files(folder) if file_identity(path) not in ours]:
        logger.warning(
            "%s: also holds files that are not of this mix: %s", folder, ", ".join(strays)
        )
