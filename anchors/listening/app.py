"""The HTTP side of a listening test."""

import logging

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from anchors.listening.sitting import Latest, NotFoundError, Sitting
from anchors.web.messages import (
    MAX_REQUEST_BYTES,
    json_body,
    json_response,
    page_routes,
    refusal,
    samples_response,
)
from remixer.core.errors import RemixError, UsageError

logger = logging.getLogger(__name__)


def create_app(sitting: Sitting) -> Starlette:
    """The page, and the routes that it calls."""
    latest = Latest(sitting)

    def about(request: Request) -> Response:
        return json_response(latest().about())

    async def join(request: Request) -> Response:
        sent, now = await json_body(request), await run_in_threadpool(latest)
        step = await run_in_threadpool(now.join, sent.get("name"), sent.get("ticket"))
        return json_response(step)

    def current_step(request: Request) -> Response:
        return json_response(latest().current_step(**request.path_params))

    def sound(request: Request) -> Response:
        return samples_response(latest().sound(**request.path_params))

    async def answer(request: Request) -> Response:
        sent, now = await json_body(request), await run_in_threadpool(latest)
        step = await run_in_threadpool(now.answer, answer=sent, **request.path_params)
        return json_response(step)

    step = "/api/listeners/{code}/steps/{index:int}"
    return Starlette(
        routes=[
            *page_routes("anchors.listening"),
            Route("/api/test", about),
            Route("/api/listeners", join, methods=["POST"]),
            Route("/api/listeners/{code}", current_step),
            Route(step, answer, methods=["PUT"]),
            Route(step + "/sounds/{slot:int}", sound),
        ],
        exception_handlers={RemixError: _refuse},
        max_body_size=MAX_REQUEST_BYTES,
    )


def _refuse(request: Request, error: Exception) -> Response:
    if isinstance(error, UsageError):
        return refusal(str(error), 404 if isinstance(error, NotFoundError) else 400)
    # The cause names files, so only the researcher sees it. The page tries again.
    logger.warning("%s", error)
    return refusal("The server has a problem: please tell the researcher.", 503)
