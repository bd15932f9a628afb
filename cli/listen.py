"""`remix listen build|serve|export`"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from cli.bench_options import parse_named_folders, parse_weights
from cli.options import DeviceOption, NoCacheOption, parse_offsets_db
from cli.stimulus_options import FolderOption, LoudnessOption, MonoOption, SeedOption
from cli.terminal import print_error, print_line, progress_bar

app = typer.Typer(help="Build, serve and export a listening test.", add_completion=False)

TestArgument = Annotated[
    Path,
    typer.Argument(metavar="TEST_DIR", help="What `remix listen build` wrote.", readable=False),
]


@app.command(short_help="Make a test from a corpus and separators, or from ready stimuli.")
def build(
    sources: Annotated[
        list[Path],
        typer.Argument(
            metavar="SOURCE...",
            help="A corpus of true stems, or folders of <song>/<condition>.wav.",
            readable=False,
        ),
    ],
    output: FolderOption,
    design: Annotated[
        Literal["remix", "multi", "absolute", "punch"],
        typer.Option(help="Which paper's kind of test."),
    ] = "remix",
    scale: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="quality, balance, clarity, preference, arousal, valence, tension, punch, "
            "or your own, like warmth=Cold..Warm. May be repeated.",
        ),
    ] = None,
    separator: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A separator to run. May be repeated.")
    ] = None,
    estimates: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=DIR", help="Ready <song>/<stem> files. May be repeated."),
    ] = None,
    weights: Annotated[
        list[str] | None,
        typer.Option(metavar="[NAME=]PATH", help="A separator's local weights. May be repeated."),
    ] = None,
    device: DeviceOption = None,
    no_cache: NoCacheOption = False,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Use only this system. May be repeated."),
    ] = None,
    align: Annotated[
        bool, typer.Option("--align", help="Correct estimates that are late or early.")
    ] = False,
    offsets: Annotated[
        str | None,
        typer.Option(metavar="DB,DB...", help="Changes of the voice's level; 0,6,12 by default."),
    ] = None,
    song: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Use only this song. May be repeated.")
    ] = None,
    training_song: Annotated[
        str | None, typer.Option(metavar="NAME", help="Keep this song for the training page.")
    ] = None,
    reference: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which of the stimuli is the reference.")
    ] = None,
    repeats: Annotated[
        int | None, typer.Option(metavar="N", help="Times that each page comes; 3 for absolute.")
    ] = None,
    use_the_scale: Annotated[
        bool, typer.Option("--use-the-scale", help="Require a rating under 20 and one over 80.")
    ] = False,
    low_pass: Annotated[
        bool, typer.Option("--low-pass", help="Add the 3.5 and 7 kHz anchors of ITU-R BS.1534.")
    ] = False,
    excerpt_s: Annotated[
        float | None,
        typer.Option("--excerpt", metavar="SECONDS", help="Length of the sounds; 7 for a corpus."),
    ] = None,
    mono: MonoOption = False,
    loudness: LoudnessOption = "-23",
    title: Annotated[
        str, typer.Option(metavar="TEXT", help="What listeners see at the top.")
    ] = "Listening test",
    seed: SeedOption = 0,
) -> None:
    """Make a listening test from a corpus and separators, or from ready stimuli.

    \b
    Designs:
      remix     side by side, with a hidden reference and anchors: quality and balance
      multi     side by side, with no reference: clarity and preference
      absolute  one sound at a time, with repeats: clarity
      punch     one sound at a time, against a reference

    \b
    Examples:
      remix listen build corpus --separator builtin --estimates mine=estimates -o test
      remix listen build mixes --design multi --use-the-scale -o test
    """
    from anchors import build_test  # Late, so that --help stays fast.
    from anchors.stimuli.options import checked_lufs

    with progress_bar() as progress:
        built = build_test(
            sources,
            output,
            design=design,
            scales=scale or [],
            separators=separator or [],
            estimates=parse_named_folders(estimates),
            weights=parse_weights(weights),
            device=device,
            cache=not no_cache,
            only=only or [],
            align=align,
            offsets_db=None if offsets is None else parse_offsets_db(offsets),
            songs=song or [],
            training_song=training_song,
            reference=reference,
            repeats=repeats,
            use_the_scale=use_the_scale,
            low_pass=low_pass,
            excerpt_s=excerpt_s,
            mono=mono,
            loudness_lufs=checked_lufs(loudness),
            title=title,
            seed=seed,
            progress=progress,
        )
    for failure in built.failures:
        print_error(failure)
    print_line(built.folder)
    print_error(f"each listener will rate {built.pages} page(s); `remix listen serve` starts it")
    raise typer.Exit(1 if built.failures else 0)


@app.command(short_help="Serve a test to browsers.")
def serve(
    folder: TestArgument,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="0.0.0.0 opens the test to your network.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(metavar="N", help="0 takes any that is free.")] = 8000,
) -> None:
    """Serve a test to browsers, until Ctrl-C. Ratings gather in TEST_DIR/ratings.csv.

    Each page is stored as it is sent, so the server may be stopped and started at any time.
    """
    from anchors import serve_test

    def announce(url: str) -> None:
        print_line(url)
        print_error(f"ratings gather in {folder / 'ratings.csv'}; Ctrl-C stops the server")

    serve_test(folder, host=host, port=port, on_ready=announce)


@app.command(short_help="Write a test as a webMUSHRA configuration.")
def export(folder: TestArgument, output: FolderOption) -> None:
    """Write a test as a webMUSHRA configuration, with its sounds.

    DIR may be webMUSHRA's own folder. Otherwise, copy DIR/configs into it.
    """
    from anchors import export_webmushra

    print_line(export_webmushra(folder, output))
