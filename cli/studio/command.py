"""`remix studio [SONG]`"""

import os
import secrets
import threading
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from cli.options import DeviceOption, NoCacheOption, SeparatorOption, WeightsOption
from cli.terminal import print_error, print_line, progress_bar


def studio(
    song: Annotated[
        Path | None,
        typer.Argument(
            metavar="[SONG]",
            help="An audio or video file. Or drop one on the page.",
            readable=False,
        ),
    ] = None,
    separator: SeparatorOption = "builtin",
    weights: WeightsOption = None,
    device: DeviceOption = None,
    no_cache: NoCacheOption = False,
    port: Annotated[
        int, typer.Option(metavar="N", help="Default: any that is free.", show_default=False)
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the page's address.")
    ] = False,
) -> None:
    """Set the balance by ear, with faders in a browser, until Ctrl-C.

    What is heard is what is saved, and the page shows the command that makes the same file.
    It is served to this computer alone.
    """
    import webbrowser

    from anchors.web.server import LOOPBACK, listen, serve
    from cli.studio.guard import guarded
    from cli.studio.routes import Studio  # Late, so that --help stays fast.
    from remixer.separators import load_separator

    token = secrets.token_urlsafe(18)

    def announce(server_url: str) -> None:
        print_line(url := f"{server_url}{token}/")
        print_error("the studio is at that address; Ctrl-C closes it")
        if first:  # Only now: while a separator runs, standard output is diverted.
            first.start()
        if not no_browser:  # Opening some browsers returns only when they are closed.
            threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()

    chosen = {"--separator": separator != "builtin" and separator, "--weights": weights}
    chosen["--device"] = device
    options = [word for flag, value in chosen.items() if value for word in (flag, os.fspath(value))]
    with listen(LOOPBACK, port) as listening:
        with progress_bar() as progress:
            model = load_separator(
                separator, weights=weights, device=device, cache=not no_cache, progress=progress
            )
        with closing(Studio(model, options)) as opened:
            first = None if song is None else opened.open(song)
            serve(guarded(opened.app(), token), listening, LOOPBACK, announce, opened.cancel)
