"""Prepare the data, train, validate and export. Run it again to go on from where it stopped."""

import argparse
import ctypes
import logging
import sys
from dataclasses import replace
from pathlib import Path

import torch
from threadpoolctl import threadpool_limits

from remixer.core.errors import RemixError, describe
from training.examples import rhythm_mixes, vocal_mixes
from training.export import export, sharpen
from training.fit import Machine, Stage, fit, trained
from training.label import label_songs
from training.prepare import prepare_corpus, prepare_own_stems, prepare_packages
from training.render import prepare_rendered
from training.resing import prepare_resung

_WIDTHS = (16, 48, 80, 128)
TEACHER = Stage("teacher", ("vocals",), _WIDTHS, vocal_mixes, 3000, 4e-3, 1e-3)
VOCALS = Stage("vocals", ("vocals",), _WIDTHS, vocal_mixes, 4200, 1.6e-3, 1e-3, "teacher")
RHYTHM = Stage("rhythm", ("drums", "bass"), _WIDTHS, rhythm_mixes, 4500, 2.5e-3, 5e-5, "teacher")


def _arguments(argv: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m training", description=__doc__)
    add = parser.add_argument
    add("work", type=Path, help="folder for prepared data, checkpoints and the .onnx files")
    add("--corpus", type=Path, help="the open corpus; Debian's sounds are fetched with it")
    add("--stems", type=Path, help="your own songs: a folder each, holding its stems")
    add("--only", choices=["vocals", "rhythm"], help="train one of the two networks")
    add("--length", type=float, default=1.0, help="multiply the number of steps")
    add("--device", default="cuda" if torch.cuda.is_available() else "cpu")
    add("--batch-size", type=int, default=Machine.batch_size)
    add("--workers", type=int, default=0, help="processes that make examples; a GPU needs several")
    add("--threads", type=int, default=1, help="threads for the network on a CPU")
    arguments = parser.parse_args(argv)
    if not (arguments.corpus or arguments.stems):
        parser.error("give --corpus, --stems or both")
    return arguments


def _keep_freed_memory() -> None:
    """Stop glibc from unmapping each step's tensors, only to fault them in at the next."""
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None) if sys.platform == "linux" else None:
        for trim_or_mmap_threshold in (-1, -3):
            mallopt(trim_or_mmap_threshold, 1 << 30)


def _label_once(stage: Stage, work: Path) -> None:
    if not (done := work / f"labelled-by-{stage.name}").exists():
        label_songs(trained(stage, work), work / "library")
        done.touch()


def train(arguments: argparse.Namespace) -> None:
    work: Path = arguments.work
    library = work / "library"
    if arguments.stems:
        prepare_own_stems(arguments.stems, library)
    if arguments.corpus:
        prepare_corpus(arguments.corpus, library)
        prepare_packages(work / "packages", library)
        prepare_resung(library)
        prepare_rendered(arguments.corpus / "groove-midi.zip", work / "packages", library)

    machine = Machine(arguments.device, arguments.batch_size, arguments.workers)
    teacher, vocals, rhythm = (
        replace(stage, steps=max(round(stage.steps * arguments.length), 1))
        for stage in (TEACHER, VOCALS, RHYTHM)
    )
    wanted = []
    fit(teacher, work, machine)
    if arguments.only != "rhythm":
        _label_once(teacher, work)
        wanted.append(vocals)
    if arguments.only != "vocals" and any(library.glob("*parts")):
        wanted.append(rhythm)
    for stage in wanted:
        fit(stage, work, machine)
        sharpen(network := trained(stage, work))
        export(network, stage.stems, work / f"{stage.name}.onnx")
        print(work / f"{stage.name}.onnx")


def main(argv: list[str] | None = None) -> int:
    arguments = _arguments(argv)
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s", datefmt="%H:%M")
    _keep_freed_memory()
    torch.set_num_threads(arguments.threads)
    try:
        with threadpool_limits(1, "blas"):
            train(arguments)
    except (RemixError, OSError) as error:
        print(describe(error), file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    torch.set_flush_denormal(True)
    sys.exit(main())
