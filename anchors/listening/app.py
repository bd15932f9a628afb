"""The HTTP side of a listening test."""

import json
import logging
from importlib.resources import files
from pathlib import PurePath
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.middleware import Middleware
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route

from anchors.listening.sitting import NotFoundError, Sitting
from remixer.core.errors import RemixError, UsageError

logger = logging.getLogger(__name__)

MAX_REQUEST_BYTES = 64 * 1024

_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}


def create_app(sitting: Sitting, *, allowed_hosts: list[str]) -> Starlette:
    """The application. No part of an address is ever used as a path on disk."""
    static = {
        file.name: file.read_bytes() for file in files(__package__).joinpath("static").iterdir()
    }

    async def page(request: Request) -> Response:
        name = request.path_params.get("name", "index.html")
        if name not in static:
            raise NotFoundError("There is no such file.")
        return Response(static[name], 200, _HEADERS, _MEDIA_TYPES.get(PurePath(name).suffix))

    async def about(request: Request) -> Response:
        return _json(sitting.about())

    async def join(request: Request) -> Response:
        name = (await _body(request)).get("name")
        return _json(await run_in_threadpool(sitting.join, name))

    def current_step(request: Request) -> Response:
        return _json(sitting.current_step(**request.path_params))

    def sound(request: Request) -> Response:
        samples = sitting.sound(**request.path_params)
        return Response(samples, 200, _HEADERS, "application/octet-stream")

    async def answer(request: Request) -> Response:
        body = await _body(request)
        return _json(await run_in_threadpool(sitting.answer, answer=body, **request.path_params))

    step = "/api/listeners/{code}/steps/{index:int}"
    return Starlette(
        routes=[
            Route("/", page),
            Route("/static/{name}", page),
            Route("/api/test", about),
            Route("/api/listeners", join, methods=["POST"]),
            Route("/api/listeners/{code}", current_step),
            Route(step, answer, methods=["PUT"]),
            Route(step + "/sounds/{slot:int}", sound),
        ],
        middleware=[Middleware(TrustedHostMiddleware, allowed_hosts=allowed_hosts)],
        exception_handlers={RemixError: _refuse},
        max_body_size=MAX_REQUEST_BYTES,
    )


async def _body(request: Request) -> dict[str, Any]:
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


def _json(content: object, status: int = 200) -> Response:
    return Response(json.dumps(content), status, _HEADERS, "application/json")


def _refuse(request: Request, error: Exception) -> Response:
    if isinstance(error, UsageError):
        return _json({"error": str(error)}, 404 if isinstance(error, NotFoundError) else 400)
    # The cause names files, so only the researcher sees it. The page tries again.
    logger.warning("%s", error)
    return _json({"error": "The server has a problem: please tell the researcher."}, 503)
