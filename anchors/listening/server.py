"""Serve a listening test."""

from collections.abc import Callable
from pathlib import Path

from anchors.listening.sitting import Sitting
from anchors.web.server import listen, serve
from remixer.io.atomic import StrPath


def serve_test(
    folder: StrPath,
    *,
    host: str = "127.0.0.1",
    port: int = 8000,
    on_ready: Callable[[str], None] | None = None,
) -> None:
    """Serve a test until the process is interrupted. Ratings gather in its `ratings.csv`.

    Args:
        folder: What `build_test` wrote.
        host: The address to listen on. The default is open to this computer alone.
        port: 0 takes any that is free.
        on_ready: Called with the test's URL once connections are accepted.

    Raises:
        RemixError: The folder holds no valid test, or the port cannot be had.
    """
    from anchors.listening.app import create_app

    app = create_app(Sitting(Path(folder)))
    with listen(host, port) as listening:
        serve(app, listening, host, on_ready)
