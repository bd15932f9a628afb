"""Requests and responses. No part of an address is ever used as a path on disk."""

import json
from importlib.resources import files
from pathlib import PurePath
from typing import Any

from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route

from remixer.core.errors import UsageError

MAX_REQUEST_BYTES = 64 * 1024

HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}


def page_routes(package: str) -> list[Route]:
    """Serve a package's `static/index.html` at `/`, and its files beside the shared ones."""
    static = {
        file.name: file.read_bytes()
        for owner in ("anchors.web", package)
        for file in files(owner).joinpath("static").iterdir()
    }

    async def page(request: Request) -> Response:
        name = request.path_params.get("name", "index.html")
        if name not in static:
            return refusal("There is no such file.", 404)
        return Response(static[name], 200, HEADERS, _MEDIA_TYPES.get(PurePath(name).suffix))

    return [Route("/", page), Route("/static/{name}", page)]


async def json_body(request: Request) -> dict[str, Any]:
    """The JSON object that a request holds, or a `UsageError`."""
    # A page of another site cannot send this type without leave, which is never given.
    if request.headers.get("content-type", "").split(";")[0].strip() != "application/json":
        raise UsageError("The request must be JSON.")
    try:
        body = json.loads(await request.body())
    except (ValueError, RecursionError, ClientDisconnect):
        body = None
    if not isinstance(body, dict):
        raise UsageError("The request must be a JSON object.")
    return body


def json_response(content: object, status: int = 200) -> Response:
    return Response(json.dumps(content), status, HEADERS, "application/json")


def samples_response(samples: bytes) -> Response:
    """Bare little-endian 32-bit floats, one channel after the other."""
    return Response(samples, 200, HEADERS, "application/octet-stream")


def refusal(text: str, status: int) -> Response:
    """An error, whose text the page shows as it is."""
    return json_response({"error": text}, status)
