"""Prepare the data, train, validate and export. Run it again to go on from where it stopped."""

import argparse
import ctypes
import logging
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import torch
from threadpoolctl import threadpool_limits

from remixer.core.errors import RemixError, describe
from remixer.io.atomic import atomic_path
from remixer.separators.builtin import SHIPPED
from training.fit import RHYTHM, VOCALS, Machine, Stage, blend, fit
from training.label import label
from training.prepare import prepare_corpus, prepare_own_stems, prepare_packages
from training.render import prepare_rendered
from training.resing import prepare_resung

# Each network's stages. Each starts from the one before, which first labels the real music anew.
RECIPE = {
    "vocals": (Stage("vocals-1", VOCALS, 4000, 6e-4), Stage("vocals-2", VOCALS, 4000, 4e-4)),
    "rhythm": (Stage("rhythm", RHYTHM, 4000, 8e-4),),
}


def _arguments(argv: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m training", description=__doc__)
    add = parser.add_argument
    add("work", type=Path, help="folder for prepared data, checkpoints and the .onnx files")
    add("--corpus", type=Path, help="the open corpus; Debian's sounds are fetched with it")
    add("--stems", type=Path, help="your own songs: a folder each, holding its stems")
    add("--start", type=Path, default=SHIPPED, help="an .onnx file to go on from, or their folder")
    add("--from-scratch", action="store_true", help="start from random weights instead")
    add("--only", choices=list(RECIPE), help="train one of the two networks")
    add("--length", type=float, default=1.0, help="multiply the number of steps")
    add("--keep-start", type=float, default=0, help="the start's share, 0 to 1, in the result")
    add("--device", default="cuda" if torch.cuda.is_available() else "cpu")
    add("--batch-size", type=int, default=Machine.batch_size)
    add("--workers", type=int, default=0, help="processes that make tracks; a GPU needs several")
    add("--reuse", type=float, default=Machine.reuse, help="mixes that each track is used in")
    add("--threads", type=int, default=1, help="threads for the network on a CPU")
    arguments = parser.parse_args(argv)
    if not (arguments.corpus or arguments.stems):
        parser.error("give --corpus, --stems or both")
    if min(arguments.length, arguments.reuse, arguments.batch_size) <= 0:
        parser.error("--length, --reuse and --batch-size must be above 0")
    if not 0 <= arguments.keep_start <= 1:
        parser.error("--keep-start is a share from 0 to 1")
    return arguments


def _keep_freed_memory() -> None:
    """Stop glibc from unmapping each step's tensors, only to fault them in at the next."""
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None) if sys.platform == "linux" else None:
        for trim_or_mmap_threshold in (-1, -3):
            mallopt(trim_or_mmap_threshold, 1 << 30)


def _start_of(name: str, arguments: argparse.Namespace) -> Path | None:
    start: Path = arguments.start
    if arguments.from_scratch:
        return None
    return start / f"{name}.onnx" if start.is_dir() else start


def train(arguments: argparse.Namespace) -> None:
    work: Path = arguments.work
    library = work / "library"
    if arguments.stems:
        prepare_own_stems(arguments.stems, library)
    if arguments.corpus:
        prepare_corpus(arguments.corpus, library)
        prepare_packages(work / "packages", library)
        prepare_resung(library)
        grooves = arguments.corpus / "groove-midi.zip"
        prepare_rendered(grooves, work / "packages", library, arguments.length)

    machine = Machine(arguments.device, arguments.batch_size, arguments.workers, arguments.reuse)
    for name in [arguments.only] if arguments.only else RECIPE:
        if name == "rhythm" and not any(library.glob("*parts")):
            continue
        network = start = _start_of(name, arguments)
        for stage in RECIPE[name]:
            labelled = work / "stages" / f"{stage.name}.labelled"
            if network and not labelled.exists():
                label(network, library)
                labelled.parent.mkdir(exist_ok=True)
                labelled.touch()
            steps = max(round(stage.steps * arguments.length), 1)
            network = fit(replace(stage, steps=steps), network, work, machine)
        result = work / f"{name}.onnx"
        if start and network and arguments.keep_start:
            blend(RECIPE[name][0].design, start, network, arguments.keep_start, result)
        else:
            with atomic_path(result) as temporary:
                shutil.copyfile(str(network), temporary)
        print(result)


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
