"""The live view of the rig. A page asks for each frame, so one that stalls is sent nothing."""

import asyncio
from contextlib import suppress
from typing import Any, Literal

from fastapi import APIRouter, WebSocket, WebSocketDisconnect
from pydantic import BaseModel, ConfigDict, ValidationError

from gaitloop.console.api import Console
from gaitloop.console.feed import VIEWS
from gaitloop.console.mailbox import Mailbox
from gaitloop.console.refusals import documented
from gaitloop.console.service import ConsoleService
from gaitloop_proto import topics
from gaitloop_proto.messages import DisplayState, HoldToRun, Shown, SignalQuality, StreamInfo

MAX_PAGES = 16
FRAME_S = 1 / 32
STATUS_S = 0.1
_OLDEST_HOLD_S, _OLDEST_REPORT_S = 0.25, 1.0
_TACTORS = ("heel", "forefoot")
_POLICY_VIOLATION, _TRY_LATER = 1008, 1013

router = APIRouter(prefix="/api/v1", responses=documented(401, 403, 431))


class Signal(BaseModel):
    info: StreamInfo
    quality: SignalQuality


@router.get("/signals")
async def signals(console: Console) -> list[Signal]:
    """Each stream whose samples are arriving, with its channels and their quality."""
    return [Signal(info=info, quality=quality) for info, quality in console.feed.signals()]


class Word(BaseModel):
    """What a page says. Its times are on the console's clock, which each frame tells it."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    say: Literal["next", "hold", "release", "screen", "drawing", "shown"]
    time_s: float = 0.0
    display: DisplayState | None = None
    shown: Shown | None = None


async def live(websocket: WebSocket) -> None:
    console: ConsoleService = websocket.app.state.console
    view = websocket.query_params.get("view", "console")
    await websocket.accept()
    if view not in VIEWS:
        return await websocket.close(_POLICY_VIOLATION, f"The views are {', '.join(VIEWS)}.")
    if len(console.feed) >= MAX_PAGES:
        return await websocket.close(_TRY_LATER, f"{MAX_PAGES} pages are open already.")
    return await _Page(console, websocket, view).attend()


class _Page:
    def __init__(self, console: ConsoleService, websocket: WebSocket, view: str) -> None:
        self._console, self._websocket = console, websocket
        self._asked, self._urgent = asyncio.Event(), asyncio.Event()
        self._asked_s = self._status_s = 0.0
        self._is_holding = False
        self._loop = asyncio.get_running_loop()
        self._mailbox = Mailbox(VIEWS[view], self._wake)

    async def attend(self) -> None:
        self._console.feed.open(self._mailbox)
        sender = asyncio.create_task(self._send_frames())
        try:
            while (received := await self._websocket.receive())["type"] == "websocket.receive":
                self._hear(Word.model_validate_json(received.get("text") or ""))
        except ValidationError:
            await self._websocket.close(_POLICY_VIOLATION, "That is no message of this route.")
        finally:
            self._hold(False)
            self._console.feed.close(self._mailbox)
            sender.cancel()

    def _wake(self) -> None:
        with suppress(RuntimeError):  # The server has ended.
            self._loop.call_soon_threadsafe(self._urgent.set)

    def _hear(self, word: Word) -> None:
        console, feed, now = self._console, self._console.feed, self._console.now()
        is_screen, age_s = feed.screen is self._mailbox, abs(now - word.time_s)
        if word.say == "next":
            self._asked_s = now
            self._asked.set()
        elif word.say in ("hold", "release"):
            # A hold that was stuck in the network says nothing of the operator's hand now.
            self._hold(word.say == "hold" and age_s < _OLDEST_HOLD_S)
        elif word.say == "screen":
            feed.screen, feed.display = self._mailbox, None
        elif word.display and is_screen:
            feed.display = word.display, now
            console.tell(topics.DISPLAY, word.display)
        elif word.shown and age_s < _OLDEST_REPORT_S and (is_screen or word.shown.kind in _TACTORS):
            console.tell(topics.SHOWN, word.shown.model_copy(update={"cause_time_s": word.time_s}))

    def _hold(self, is_held: bool) -> None:
        if is_held or self._is_holding:
            self._console.tell(topics.HOLD_TO_RUN, HoldToRun(held=is_held))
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
                await self._websocket.send_bytes(self._mailbox.frame(self._header()))

    def _header(self) -> dict[str, Any]:
        console, now = self._console, self._console.now()
        header: dict[str, Any] = {"asked_s": self._asked_s, "now_s": now}
        if now - self._status_s >= STATUS_S:
            self._status_s, display, plan = now, console.feed.drawing(), console.calibration_plan
            header |= {
                "status": console.status().model_dump(mode="json", exclude={"exo"}),
                "display": display and display.model_dump(),
                "is_screen": console.feed.screen is self._mailbox,
                "calibration_classes": plan and plan.classes,
            }
        return header
