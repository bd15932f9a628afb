"""The HTTP side of a listening test."""

import logging

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from anchors.listening.sitting import NotFoundError, Sitting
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

    async def about(request: Request) -> Response:
        return json_response(sitting.about())

    async def join(request: Request) -> Response:
        name = (await json_body(request)).get("name")
        return json_response(await run_in_threadpool(sitting.join, name))

    def current_step(request: Request) -> Response:
        return json_response(sitting.current_step(**request.path_params))

    def sound(request: Request) -> Response:
        return samples_response(sitting.sound(**request.path_params))

    async def answer(request: Request) -> Response:
        body = await json_body(request)
        return json_response(
            await run_in_threadpool(sitting.answer, answer=body, **request.path_params)
        )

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
