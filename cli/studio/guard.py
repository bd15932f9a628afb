"""Letting only the studio's own page drive it. The server itself checks the Host."""

import secrets

from starlette.applications import Starlette
from starlette.datastructures import Headers
from starlette.responses import HTMLResponse
from starlette.routing import Mount
from starlette.types import ASGIApp, Receive, Scope, Send

from anchors.web.messages import HEADERS, refusal

_WRONG_ADDRESS = "The studio has a new address at each start: open the one that it printed last."
_WRONG_ADDRESS_PAGE = f"""<!doctype html>
<html lang="en">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<link rel="icon" href="data:,">
<title>remix studio</title>
<h1>This address is not the studio's</h1>
<p>{_WRONG_ADDRESS}</p>
"""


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
            answer = refusal(_WRONG_ADDRESS, 403)
            if "text/html" in headers.get("accept", ""):
                answer = HTMLResponse(_WRONG_ADDRESS_PAGE, 403, HEADERS)
        await answer(scope, receive, send)

    return check
