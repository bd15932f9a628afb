"""Serve a listening test."""

import ipaddress
import socket
from collections.abc import Callable
from pathlib import Path

from anchors.listening.sitting import Sitting
from remixer.core.errors import RemixError, UsageError, system_cause
from remixer.io.atomic import StrPath

_LOOPBACK_NAMES = ["localhost", "127.0.0.1", "[::1]"]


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
    import uvicorn

    from anchors.listening.app import create_app

    sitting = Sitting(Path(folder))
    with _bind(host, port) as listening:
        bound, port = listening.getsockname()[:2]
        address = ipaddress.ip_address(bound)
        name = socket.gethostname() if address.is_unspecified else host
        name = f"[{name}]" if ":" in name else name
        # On loopback, a request for another name can only be a web page's DNS rebinding.
        allowed_hosts = [name, *_LOOPBACK_NAMES] if address.is_loopback else ["*"]
        config = uvicorn.Config(
            create_app(sitting, allowed_hosts=allowed_hosts),
            log_level="error",
            lifespan="off",
            ws="none",
            timeout_graceful_shutdown=5,
        )
        if on_ready is not None:
            on_ready(f"http://{name}:{port}/")
        uvicorn.Server(config).run(sockets=[listening])


def _bind(host: str, port: int) -> socket.socket:
    if not host or not 0 <= port <= 65535:
        raise UsageError(f"{host!r} and {port} are not an address and a port to listen on")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=512)
    except OSError as error:
        cause = system_cause(error).partition(" (while")[0]  # That part repeats the address.
        raise RemixError(f"cannot listen on {host}, port {port}: {cause}") from error
