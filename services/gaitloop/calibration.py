"""The cues and stimuli that calibrate each decoder. The fuser plays them; the demo simulates them."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from random import Random

from gaitloop.errors import UserError
from gaitloop_proto.messages import CalibrationPlan

MENU = ("Low", "Medium", "High", "Stop")
FREQUENCIES = ("13Hz", "17Hz", "21Hz")
FREQUENCY_PATTERN = r"\d{1,3}(\.\d{1,3})?Hz"
CADENCES = ("0.5Hz", "0.65Hz", "0.8Hz")
EYE_MOVEMENTS = ("up", "down", "left", "right", "blink")
FLASH_S, FLASH_INTERVAL_S = 0.1, 0.2
_ROUNDS_A_TRIAL = 10
_FIND_ITEM_S = 1.5


@dataclass(frozen=True)
class Block:
    """One cue, and the flashes during it as pairs of seconds into the cue and label."""

    label: str
    duration_s: float
    flashes: tuple[tuple[float, str], ...] = ()


def flash_order(items: Sequence[str], random: Random) -> Iterator[str]:
    """Rounds in which each item flashes once, and none twice running, which would blunt its response."""
    last = None
    while True:
        order = random.sample(items, len(items))
        if order[0] == last:
            order.reverse()
        last = order[-1]
        yield from order


def _walk_idle(trials: int, classes: Sequence[str], random: Random) -> Iterator[Block]:
    for _ in range(trials):
        yield from (Block("idle", 15), Block("walk", 15))


def _attempt(trials: int, classes: Sequence[str], random: Random) -> Iterator[Block]:
    """The screening blocks of López-Larraz et al. 2016."""
    for _ in range(trials):
        yield from (Block("rest", round(random.uniform(4, 7), 1)), Block("attempt", 3))


def _p300(trials: int, items: Sequence[str], random: Random) -> Iterator[Block]:
    """In the trials cued `rest` the person ignores the menu, which calibrates the non-control state."""
    for wanted in itertools.islice(flash_order([*items, ""], random), trials):
        order = itertools.islice(flash_order(items, random), _ROUNDS_A_TRIAL * len(items))
        flashes = tuple(
            (
                _FIND_ITEM_S + index * FLASH_INTERVAL_S,
                f"{('target' if item == wanted else 'nontarget') if wanted else 'flash'}/{item}",
            )
            for index, item in enumerate(order)
        )
        yield Block(f"look/{wanted}" if wanted else "rest", flashes[-1][0] + 1, flashes)


def _ssvep(trials: int, frequencies: Sequence[str], random: Random) -> Iterator[Block]:
    for label in itertools.islice(flash_order([*frequencies, "rest"], random), trials):
        yield from (Block(label, 5), Block("pause", 2))


def _eog(trials: int, movements: Sequence[str], random: Random) -> Iterator[Block]:
    for label in itertools.islice(flash_order(movements, random), trials):
        yield from (Block(label, 2.8), Block("pause", round(random.uniform(1, 2), 1)))


def _drnn(trials: int, cadences: Sequence[str], random: Random) -> Iterator[Block]:
    for cadence in itertools.islice(flash_order(cadences, random), trials):
        yield from (Block(f"swing/{cadence}", 10), Block("rest", 4))


@dataclass(frozen=True)
class _Protocol:
    blocks: Callable[[int, Sequence[str], Random], Iterator[Block]]
    trials: int
    classes: Sequence[str] = ()
    class_pattern: str | None = None


_PROTOCOLS = {
    "walk-idle": _Protocol(_walk_idle, 20),
    "attempt": _Protocol(_attempt, 60),
    "p300": _Protocol(_p300, 25, MENU, r"[\w -]{1,32}"),
    "ssvep": _Protocol(_ssvep, 32, FREQUENCIES, FREQUENCY_PATTERN),
    "eog": _Protocol(_eog, 50, EYE_MOVEMENTS),
    "drnn": _Protocol(_drnn, 9, CADENCES, r"(0\.[3-9]\d{0,2}|1(\.[0-4]\d{0,2})?)Hz"),
}


def schedule(plan: CalibrationPlan, seed: int = 0) -> list[Block]:
    protocol = _PROTOCOLS.get(plan.decoder)
    if protocol is None:
        raise UserError(
            f"There is no calibration for {plan.decoder!r}; there is for {', '.join(_PROTOCOLS)}."
        )
    if plan.classes and protocol.class_pattern is None:
        raise UserError(f"The classes of {plan.decoder} are fixed.")
    for name in plan.classes or ():
        if not re.fullmatch(protocol.class_pattern or "", name):
            raise UserError(f"{name!r} is no class of {plan.decoder}; one looks like {protocol.classes[0]}.")
    classes = list(dict.fromkeys(plan.classes or protocol.classes))
    blocks = protocol.blocks(plan.trials or protocol.trials, classes, Random(seed))
    return [Block("pause", 3), *blocks, Block("pause", 2)]
