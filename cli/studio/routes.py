"""The HTTP side of the studio. It has one song open, and names no file by a request's words."""

import asyncio
import threading
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, Response
from starlette.routing import Mount, Route

from anchors.web.messages import (
    HEADERS,
    MAX_REQUEST_BYTES,
    json_body,
    json_response,
    page_routes,
    refusal,
    samples_response,
)
from cli.studio.song import OpenSong
from cli.studio.upload import LIMITS, Upload
from remixer.core.errors import RemixError, UsageError, describe
from remixer.io.result_names import BUILT_IN_RECIPES
from remixer.mixing.recipe import Recipe
from remixer.separators import Separator


class Studio:
    """The arguments are those of `OpenSong`."""

    def __init__(self, separator: Separator, separator_options: Sequence[str]) -> None:
        self._separator, self._separator_options = separator, separator_options
        self._song: OpenSong | None = None
        self._changing = threading.Lock()

    def open(self, song: Path | Upload) -> OpenSong:
        """Read a song, to be started next. If it cannot be read, the earlier one stays open."""
        opened = OpenSong(song, self._separator, self._separator_options)
        with self._changing:
            earlier, self._song = self._song, opened
        if earlier:
            earlier.results.wait()
            earlier.close()
        return opened

    def cancel(self) -> None:
        if song := self._song:
            song.cancel()

    def close(self) -> None:
        song, self._song = self._song, None
        if song:
            song.close()

    def app(self) -> Starlette:
        of_song = [
            Route("/{kind}/{start:int}/{stop:int}", self._samples),
            Route("/draft", self._asking(OpenSong.draft), methods=["POST"]),
            Route("/exact", self._exact, methods=["POST"]),
            Route("/preview", self._asking(OpenSong.preview), methods=["POST"]),
            Route("/save", self._asking(OpenSong.save), methods=["POST"]),
            Route("/reload", self._asking(self._reload), methods=["POST"]),
            Route("/recipes/{name}", self._built_in_recipe),
            Route("/recipe", self._own_recipe, methods=["PUT"]),
            Route("/results/{number:int}", self._result),
        ]
        return Starlette(
            routes=[
                *page_routes("cli.studio"),
                Route("/api/news", self._news),
                Route("/api/song", self._state),
                Route("/api/song", self._drop, methods=["PUT"]),
                Mount("/api/songs/{id}", routes=of_song, max_body_size=MAX_REQUEST_BYTES),
            ],
            exception_handlers={UsageError: lambda _, error: refusal(str(error), 400)},
        )

    def _state(self, request: Request) -> Response:
        song = self._song
        known = {"limits": LIMITS, "recipes": BUILT_IN_RECIPES}
        return json_response(known | {"song": song and song.state()})

    def _news(self, request: Request) -> Response:
        song = self._song
        return json_response(song and song.news())

    async def _drop(self, request: Request) -> Response:
        upload = Upload(request.query_params.get("name", ""))
        try:
            await upload.receive(request.stream(), int(request.headers.get("content-length", 0)))
            song = await run_in_threadpool(self.open, upload)
        except BaseException as error:
            upload.close()
            if not isinstance(error, Exception):
                raise
            is_gone = isinstance(error, ClientDisconnect)
            return refusal("" if is_gone else upload.as_named(describe(error)), 400)
        song.start()
        return self._state(request)

    def _samples(self, request: Request) -> Response:
        with self._song_of(request) as song:
            kind, start, stop = map(request.path_params.__getitem__, ("kind", "start", "stop"))
            return samples_response(song.samples(kind, start, stop, request.query_params))

    def _asking(
        self, answer: Callable[[OpenSong, dict[str, Any]], dict[str, Any]]
    ) -> Callable[[Request], Awaitable[Response]]:
        async def route(request: Request) -> Response:
            sent = await json_body(request)
            with self._song_of(request) as song:
                return json_response(await run_in_threadpool(answer, song, sent))

        return route

    async def _exact(self, request: Request) -> Response:
        """The work ends when the page hangs up, as it does when a fader moves on."""
        sent = await json_body(request)
        hanging_up = asyncio.ensure_future(request.receive())

        def go_on(stage: str, fraction: float) -> None:
            if hanging_up.done():
                raise UsageError("It is no longer wanted.")

        try:
            with self._song_of(request) as song:
                return json_response(await run_in_threadpool(song.exact, sent, go_on))
        finally:
            hanging_up.cancel()

    def _reload(self, song: OpenSong, sent: dict[str, Any]) -> dict[str, Any]:
        if isinstance(song.given, Path):
            self.open(song.given).start()
        return {}

    def _built_in_recipe(self, request: Request) -> Response:
        with self._song_of(request) as song:
            if (name := request.path_params["name"]) not in BUILT_IN_RECIPES:
                raise UsageError(f"The recipes are {', '.join(BUILT_IN_RECIPES)}.")
            return json_response(song.table_of(Recipe.read(name)))

    async def _own_recipe(self, request: Request) -> Response:
        with (
            self._song_of(request) as song,
            closing(Upload(request.query_params.get("name", ""))) as upload,
        ):
            await upload.receive(request.stream(), 0)
            try:
                return json_response(song.table_of(Recipe.read(upload.path)))
            except RemixError as error:
                raise UsageError(upload.as_named(describe(error))) from error

    def _result(self, request: Request) -> Response:
        with self._song_of(request) as song:
            path, name = song.results.file(request.path_params["number"])
        name = name.encode(errors="replace").decode()  # It may hold bytes that are no text.
        return FileResponse(path, 200, HEADERS, "application/octet-stream", filename=name)

    @contextmanager
    def _song_of(self, request: Request) -> Iterator[OpenSong]:
        """The song that a request is about. Whatever then goes wrong is one line for the page."""
        song = self._song
        if song is None or song.id != request.path_params["id"]:
            raise UsageError("Another song has been opened: reload this page.")
        try:
            yield song
        except Exception as error:
            raise UsageError(song.results.worded(describe(error))) from error
