"""Lets a page poll for any slow answer, so that none keeps one of a browser's six connections busy.

A request with `Gaitloop-Poll` that is not answered at once gets 202, with `Gaitloop-Next` naming the
address to ask next. The bodies of all the answers, joined, are the route's own. The last has its status.
"""

import asyncio
import secrets
from contextlib import suppress

from starlette.datastructures import Headers
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gaitloop.console.refusals import Refusal

MAX_PENDING = 64
PIECE_BYTES = 2**20
_ANSWERS = "/api/v1/answers/"
_FIRST_WAIT_S, _LATER_WAIT_S = 0.25, 0.05
_ABANDONED_S = 120


class _Work:
    """One request, which runs on whether or not anybody asks for its answer."""

    def __init__(self, app: ASGIApp, scope: Scope, request: Message) -> None:
        self._unread, self._body = [request], bytearray()
        self._start: Message = {}
        self._has_news, self._has_room, self._is_abandoned = asyncio.Event(), asyncio.Event(), asyncio.Event()
        self.task = asyncio.ensure_future(app(dict(scope), self._receive, self._send))
        self.task.add_done_callback(lambda _: self._has_news.set())

    async def wait(self, timeout_s: float) -> None:
        with suppress(TimeoutError):
            await asyncio.wait_for(self._has_news.wait(), timeout_s)

    def take_piece(self) -> bytes:
        piece, self._body = bytes(self._body), bytearray()
        self._has_news.clear()
        self._has_room.set()
        return piece

    def ending(self) -> Response:
        self.task.result()
        headers = dict(Headers(raw=self._start["headers"]))
        headers.pop("content-length", None)
        return Response(self.take_piece(), self._start["status"], headers)

    def abandon(self) -> None:
        self._is_abandoned.set()
        self._has_room.set()

    async def _receive(self) -> Message:
        if self._unread:
            return self._unread.pop()
        await self._is_abandoned.wait()
        return {"type": "http.disconnect"}

    async def _send(self, message: Message) -> None:
        if message["type"] == "http.response.start":
            self._start = message
        elif not self._is_abandoned.is_set():
            self._body += message.get("body", b"")
            if len(self._body) >= PIECE_BYTES and message.get("more_body"):
                self._has_room.clear()
                self._has_news.set()
                await self._has_room.wait()


class Polling:
    """Stands behind the guard, which has read the whole body."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        # An address serves once, so a poll that is repeated fails and cannot leave a hole in a download.
        self._pending: dict[str, tuple[_Work, asyncio.TimerHandle]] = {}
        self._running: set[asyncio.Future[None]] = set()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and scope["path"].startswith(_ANSWERS):
            response = await self._go_on(scope["path"])
        elif scope["type"] == "http" and "gaitloop-poll" in Headers(scope=scope):
            response = await self._begin(scope, await receive())
        else:
            return await self._app(scope, receive, send)
        return await response(scope, receive, send)

    async def _begin(self, scope: Scope, request: Message) -> Response:
        if len(self._pending) >= MAX_PENDING:
            return Refusal(503, f"{MAX_PENDING} slow requests are under way already.").response()
        work = _Work(self._app, scope, request)
        self._running.add(work.task)  # The event loop alone would not keep an abandoned one alive.
        work.task.add_done_callback(self._running.discard)
        return await self._answer(work, _FIRST_WAIT_S)

    async def _go_on(self, address: str) -> Response:
        if address not in self._pending:
            return Refusal(410, "The answer was lost. Look whether the request took effect.").response()
        work, expiry = self._pending.pop(address)
        expiry.cancel()
        return await self._answer(work, _LATER_WAIT_S)

    async def _answer(self, work: _Work, timeout_s: float) -> Response:
        await work.wait(timeout_s)
        if work.task.done():
            return work.ending()
        address = _ANSWERS + secrets.token_hex(16)
        expiry = asyncio.get_running_loop().call_later(
            _ABANDONED_S, lambda: self._pending.pop(address)[0].abandon()
        )
        self._pending[address] = work, expiry
        return Response(work.take_piece(), 202, {"Gaitloop-Next": address, "Cache-Control": "no-store"})
