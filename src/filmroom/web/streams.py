"""Bodies too large to hold, passed between the event loop and the threads that do the work."""

import logging
from collections.abc import AsyncIterator, Callable, Generator, Mapping
from contextlib import closing, suppress
from typing import TypeVar

import anyio
from fastapi import Request, Response
from fastapi.responses import StreamingResponse
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect
from starlette.types import Send

from filmroom.errors import FilmroomError, InvalidDataError
from filmroom.limits import MIB
from filmroom.web.site import site_of

_Result = TypeVar("_Result")
Chunks = Generator[bytes, None, None]

_log = logging.getLogger(__name__)
# Each batch costs a trip to a thread and back.
_BATCH_BYTES = MIB
# An upload holds a thread while it lasts. These are apart from the ones that serve pages.
_UPLOADS = anyio.CapacityLimiter(32)


class BrokenBodyError(InvalidDataError):
    """Nothing more can be read of a request's body."""


async def with_body(request: Request, work: Callable[[Chunks], _Result]) -> _Result:
    """Runs `work` in a thread, with the request's body as it arrives."""
    body = _Body(request.stream(), site_of(request).archive.limits.max_idle_seconds)
    try:
        result = await anyio.to_thread.run_sync(work, body.pieces(), limiter=_UPLOADS)
    except FilmroomError:
        await body.discard_rest()
        raise
    await body.discard_rest()
    return result


def streamed(
    request: Request, chunks: Chunks, headers: Mapping[str, str], status: int = 200
) -> Response:
    """Blocks until the first batch is ready, so that an early failure gets its own status.

    A later failure cuts the connection, and so never looks like the end.
    """
    batches = _batches(chunks)
    if len(first := next(batches)) < _BATCH_BYTES:
        batches.close()
        return Response(first, status, headers)
    patience = site_of(request).archive.limits.max_idle_seconds
    return _Stream(first, batches, status, headers, patience)


class _Body:
    def __init__(self, stream: AsyncIterator[bytes], patience: float) -> None:
        self._stream, self._patience = stream, patience
        self._failure = ""

    def pieces(self) -> Chunks:
        while piece := anyio.from_thread.run(self._next):
            yield piece

    async def discard_rest(self) -> None:
        """A client that is still sending would miss the answer."""
        with suppress(BrokenBodyError):
            while await self._next():
                pass

    async def _next(self) -> bytes:
        """Empty at the end. What came before a failure is handed over first."""
        batch = bytearray()
        try:
            while len(batch) < _BATCH_BYTES and not self._failure:
                with anyio.fail_after(self._patience):
                    batch += await anext(self._stream)
        except StopAsyncIteration:
            pass
        except ClientDisconnect:
            self._failure = "the sender hung up"
        except TimeoutError:
            self._failure = "the sender fell silent (max_idle_seconds)"
        if self._failure and not batch:
            raise BrokenBodyError(self._failure)
        return bytes(batch)


def _batches(chunks: Chunks) -> Chunks:
    """Only the last is short. Closing this closes the files that `chunks` has open."""
    pending: list[bytes] = []
    size, begun = 0, False
    with closing(chunks):
        try:
            for chunk in chunks:
                pending.append(chunk)
                size += len(chunk)
                # The first holds back the answer's head, and so is the smallest.
                if size >= _BATCH_BYTES * (2 if begun else 1):
                    yield b"".join(pending)
                    pending, size, begun = [], 0, True
        except Exception:
            if begun:
                yield b"".join(pending)
            raise
        yield b"".join(pending)


class _Stream(StreamingResponse):
    def __init__(
        self, first: bytes, rest: Chunks, status: int, headers: Mapping[str, str], patience: float
    ) -> None:
        super().__init__((), status, headers)
        self._first, self._rest, self._patience = first, rest, patience

    async def stream_response(self, send: Send) -> None:
        """The server cuts the connection if this returns before the last message."""
        start = {"type": "http.response.start", "status": self.status_code}
        batch: bytes | None = self._first
        try:
            await send(start | {"headers": self.raw_headers})
            while batch is not None:
                with anyio.fail_after(self._patience):
                    await send({"type": "http.response.body", "body": batch, "more_body": True})
                batch = await run_in_threadpool(next, self._rest, None)
            await send({"type": "http.response.body", "body": b""})
        except TimeoutError:
            _log.warning("An answer was cut off: the client stopped reading it")
        except FilmroomError as error:
            _log.error("An answer was cut off: %s", error)
        finally:
            with anyio.CancelScope(shield=True):
                await run_in_threadpool(self._rest.close)
