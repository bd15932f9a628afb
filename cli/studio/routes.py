"""The HTTP side of the studio. It has one song open, and names no file by a request's words."""

import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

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
from remixer.core.errors import UsageError, describe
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
            Route("/preview", self._preview, methods=["POST"]),
            Route("/save", self._save, methods=["POST"]),
            Route("/results/{number:int}", self._result),
        ]
        return Starlette(
            routes=[
                *page_routes("cli.studio"),
                Route("/api/song", self._state),
                Route("/api/song", self._drop, methods=["PUT"]),
                Mount("/api/songs/{id}", routes=of_song, max_body_size=MAX_REQUEST_BYTES),
            ],
            exception_handlers={UsageError: lambda _, error: refusal(str(error), 400)},
        )

    def _state(self, request: Request) -> Response:
        song = self._song
        return json_response({"limits": LIMITS, "song": song and song.state()})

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

    async def _preview(self, request: Request) -> Response:
        wish = await json_body(request)
        with self._song_of(request) as song:
            return json_response(await run_in_threadpool(song.preview, wish))

    async def _save(self, request: Request) -> Response:
        wish = await json_body(request)
        with self._song_of(request) as song, _library_notes() as notes:
            saved = await run_in_threadpool(song.save, wish)
        saved["notes"] += map(song.worded, dict.fromkeys(notes))
        return json_response(saved)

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
            raise UsageError(song.worded(describe(error))) from error


@contextmanager
def _library_notes() -> Iterator[list[str]]:
    """Gather what the library logs, such as a tag that the format cannot hold."""
    notes: list[str] = []

    class Gatherer(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            notes.append(record.getMessage())

    logger, handler = logging.getLogger("remixer"), Gatherer(logging.WARNING)
    logger.addHandler(handler)
    try:
        yield notes
    finally:
        logger.removeHandler(handler)
