"""Listening on an address, and serving an application there."""

import ipaddress
import socket
from collections.abc import Callable
from typing import TYPE_CHECKING

from remixer.core.errors import RemixError, UsageError, system_cause

if TYPE_CHECKING:
    from starlette.types import ASGIApp

LOOPBACK = "127.0.0.1"
_LOOPBACK_NAMES = ["localhost", LOOPBACK, "[::1]"]


def listen(host: str, port: int) -> socket.socket:
    """Take a port; 0 takes any that is free.

    Raises:
        RemixError: The port cannot be had.
    """
    if not host or not 0 <= port <= 65535:
        raise UsageError(f"{host!r} and {port} are not an address and a port to listen on")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listening = socket.create_server((host, port), family=family, backlog=512)
    except OSError as error:
        cause = system_cause(error).partition(" (while")[0]  # That part repeats the address.
        raise RemixError(f"cannot listen on {host}, port {port}: {cause}") from error
    # Connections inherit this. Without it, each small answer waits 40 ms for an acknowledgement.
    listening.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listening


def serve(
    app: "ASGIApp",
    listening: socket.socket,
    host: str,
    on_ready: Callable[[str], None] | None,
    on_stop: Callable[[], None] = lambda: None,
) -> None:
    """Answer requests until the process is interrupted.

    Args:
        app: What answers them.
        listening: From `listen`.
        host: The name that `listen` was given.
        on_ready: Called with the server's URL once connections are accepted.
        on_stop: Called when it is interrupted, before it waits for the requests under way.
    """
    import uvicorn
    from starlette.middleware.trustedhost import TrustedHostMiddleware

    bound, port = listening.getsockname()[:2]
    address = ipaddress.ip_address(bound)
    name = socket.gethostname() if address.is_unspecified else host
    name = f"[{name}]" if ":" in name else name
    if address.is_loopback:  # There, a request for another name is a web page's DNS rebinding.
        app = TrustedHostMiddleware(app, [name, *_LOOPBACK_NAMES])
    config = uvicorn.Config(
        app, log_level="error", lifespan="off", ws="none", timeout_graceful_shutdown=5
    )

    class Server(uvicorn.Server):
        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            on_stop()
            await super().shutdown(sockets)

    if on_ready is not None:
        on_ready(f"http://{name}:{port}/")
    Server(config).run(sockets=[listening])
