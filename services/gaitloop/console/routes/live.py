"""The live view of the rig. A page asks for each frame, so one that stalls is sent nothing."""

import asyncio
from contextlib import suppress
from typing import Any, Literal

from fastapi import APIRouter, Request, WebSocket, WebSocketDisconnect
from pydantic import BaseModel, ConfigDict, ValidationError

from gaitloop.console.broadcast import VIEWS
from gaitloop.console.page_queue import PageQueue
from gaitloop.console.refusals import Refusal, documented
from gaitloop.console.routes.control import Console
from gaitloop.console.service import ConsoleService
from gaitloop.console.stops import Stop
from gaitloop_proto import topics
from gaitloop_proto.messages import DisplayState, HoldToRun, Shown, SignalQuality, StreamInfo

MAX_PAGES = 16
_KEPT_FOR_CONSOLES = 4
FRAME_S = 1 / 32
STATUS_S = 0.1
_OLDEST_HOLD_S, _OLDEST_REPORT_S = 0.25, 1.0
_TACTORS = ("heel", "forefoot")
_DISPLAY_SEES: dict[str, Any] = {
    "safety": {"state", "paused", "transfer"},
    "visit": True,
    "device": {"seated_deg"},
    "trust": {"__all__": {"state"}},
}
_POLICY_VIOLATION, _TRY_LATER = 1008, 1013

router = APIRouter(prefix="/api/v1", responses=documented(401, 403, 431))


class Signal(BaseModel):
    """A live stream, and its latest quality."""

    info: StreamInfo
    quality: SignalQuality


@router.get("/signals")
async def signals(console: Console) -> list[Signal]:
    """Each stream whose samples are arriving, with its channels and their quality."""
    return [Signal(info=info, quality=quality) for info, quality in console.pages.signals()]


@router.post("/live/stop", include_in_schema=False)
async def stop(body: Stop, console: Console) -> dict[str, bool]:
    """A page's second way to stop, beside its WebSocket."""
    return {"is_confirmed": console.stops.carry_out(body)}


@router.get("/live/display-token", include_in_schema=False)
async def read_display_token(request: Request) -> dict[str, str]:
    """The token that the participant's display keeps in place of the console's."""
    return {"token": request.app.state.display_token}


async def refuse_if_outdated(request: Request, console: Console) -> None:
    """With whatever may start the legs, a page sends the time of the state that its operator saw."""
    if (seen := request.headers.get("gaitloop-seen")) is None:
        return
    try:
        reason = console.stops.why_outdated(float(seen))
    except ValueError:
        raise Refusal(422, "The header Gaitloop-Seen must be a time in seconds.") from None
    if reason:
        raise Refusal(409, reason)


class PageMessage(BaseModel):
    """What a page says. Its times are on the console's clock, which each frame tells it."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    say: Literal["next", "hold", "release", "stop", "screen", "drawing", "shown"]
    time_s: float = 0.0
    pause: bool = False
    """With `release`: the operator let go on purpose."""
    stop: Stop | None = None
    display: DisplayState | None = None
    shown: Shown | None = None


async def live(websocket: WebSocket) -> None:
    """Serves one page until it closes."""
    console: ConsoleService = websocket.app.state.console
    view = websocket.query_params.get("view", "console")
    await websocket.accept()
    if view not in VIEWS:
        return await websocket.close(_POLICY_VIOLATION, f"The views are {', '.join(VIEWS)}.")
    if len(console.pages) >= MAX_PAGES - (_KEPT_FOR_CONSOLES if view == "display" else 0):
        return await websocket.close(_TRY_LATER, f"{len(console.pages)} pages are open already.")
    return await _Page(console, websocket, view).attend()


class _Page:
    def __init__(self, console: ConsoleService, websocket: WebSocket, view: str) -> None:
        self._console, self._websocket = console, websocket
        self._asked, self._urgent = asyncio.Event(), asyncio.Event()
        self._asked_s = self._status_s = 0.0
        self._is_holding, self._is_display = False, view == "display"
        self._loop = asyncio.get_running_loop()
        self._queue = PageQueue(VIEWS[view], self._wake)

    async def attend(self) -> None:
        self._console.pages.open(self._queue)
        sender = asyncio.create_task(self._send_frames())
        try:
            while (received := await self._websocket.receive())["type"] == "websocket.receive":
                self._hear(PageMessage.model_validate_json(received.get("text") or ""))
        except ValidationError:
            await self._websocket.close(_POLICY_VIOLATION, "That is no message of this route.")
        finally:
            self._hold(False)
            self._console.pages.close(self._queue)
            sender.cancel()

    def _wake(self) -> None:
        with suppress(RuntimeError):  # The server has ended.
            self._loop.call_soon_threadsafe(self._urgent.set)

    def _hear(self, said: PageMessage) -> None:
        console, pages, now = self._console, self._console.pages, self._console.now()
        is_screen, age_s = pages.screen is self._queue, abs(now - said.time_s)
        if said.say == "next":
            self._asked_s = now
            self._asked.set()
        elif said.stop:
            console.stops.carry_out(said.stop)
        elif said.say == "release":
            self._hold(False, said.pause)
        elif said.say == "hold":
            # A hold that was stuck in the network says nothing of the operator's hand now.
            self._hold(age_s < _OLDEST_HOLD_S and not self._is_display)
        elif said.say == "screen":
            pages.screen, pages.display = self._queue, None
        elif said.display and is_screen:
            pages.display = said.display, now
            console.tell(topics.DISPLAY, said.display)
        elif said.shown and age_s < _OLDEST_REPORT_S and (is_screen or said.shown.kind in _TACTORS):
            console.tell(topics.SHOWN, said.shown.model_copy(update={"cause_time_s": said.time_s}))

    def _hold(self, is_held: bool, pause: bool = False) -> None:
        if is_held or self._is_holding:
            self._console.tell(topics.HOLD_TO_RUN, HoldToRun(held=is_held, pause=pause))
        self._is_holding = is_held

    async def _send_frames(self) -> None:
        due = self._loop.time()
        with suppress(WebSocketDisconnect, RuntimeError):  # `attend` sees the end too.
            while await self._asked.wait():
                with suppress(TimeoutError):
                    async with asyncio.timeout_at(due):
                        await self._urgent.wait()
                due = self._loop.time() + FRAME_S
                self._asked.clear()
                self._urgent.clear()
                await self._websocket.send_bytes(self._queue.frame(self._header()))

    def _header(self) -> dict[str, Any]:
        console, now = self._console, self._console.now()
        header: dict[str, Any] = {"asked_s": self._asked_s, "now_s": now}
        if now - self._status_s >= STATUS_S:
            self._status_s, display = now, console.pages.drawing()
            shown = _DISPLAY_SEES if self._is_display else None
            header |= {
                "status": console.status().model_dump(mode="json", include=shown, exclude={"exo"}),
                "confirmed_stops": console.stops.confirmed(),
                "display": display and display.model_dump(),
                "is_screen": console.pages.screen is self._queue,
            }
        return header
