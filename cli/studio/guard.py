"""Letting only the studio's own page drive it. The server itself checks the Host."""

import secrets

from starlette.applications import Starlette
from starlette.datastructures import Headers
from starlette.routing import Mount
from starlette.types import ASGIApp, Receive, Scope, Send

from anchors.web.messages import refusal


def guarded(app: ASGIApp, token: str) -> ASGIApp:
    """Serve an application under `/TOKEN/`, and to no page of another origin."""
    mounted = Starlette(routes=[Mount(f"/{token}", app)])

    async def check(scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(scope=scope)
        own_origin = f"http://{headers.get('host')}"
        given = scope["path"].removeprefix("/").partition("/")[0]
        answer: ASGIApp = mounted
        if headers.get("origin", own_origin) != own_origin:
            answer = refusal("Only the studio's own page may ask for this.", 403)
        elif not secrets.compare_digest(given.encode(errors="replace"), token.encode()):
            answer = refusal("Open the whole address that remix studio printed.", 403)
        await answer(scope, receive, send)

    return check
