"""The table of decoder kinds, and what each one declares."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import TYPE_CHECKING, Any

from gaitloop.decoder.live import Floats, LiveDecoder, Samples
from gaitloop.errors import UserError
from gaitloop_proto.messages.signals import ChannelKind

if TYPE_CHECKING:
    from gaitloop.decoder.model import Model
    from gaitloop.decoder.training import TrainingJob

ENTRY_POINT_GROUP = "gaitloop.decoders"

_BUILT_IN = {
    "walk-idle": "gaitloop.decoder.walk_idle.kind:KIND",
    "p300": "gaitloop.decoder.p300.kind:KIND",
    "ssvep": "gaitloop.decoder.ssvep.kind:KIND",
    "attempt": "gaitloop.decoder.attempt.kind:KIND",
    "eog": "gaitloop.decoder.eog.kind:KIND",
    "drnn": "gaitloop.decoder.drnn.kind:KIND",
}


@dataclass(frozen=True)
class Option:
    """An extra flag of `gaitloop train`: `self_paced` becomes `--self-paced`."""

    name: str
    help: str
    parse: Callable[[str], Any] | None = None
    """None makes it a switch."""
    default: Any = None


@dataclass(frozen=True)
class Kind:
    """The service imports this too, so `train` must import its libraries only when it is called."""

    summary: str
    methods: tuple[str, ...]
    """The first is the default."""
    channel_kinds: tuple[ChannelKind, ...]
    """Training is given the channels of these kinds."""
    train: Callable[["TrainingJob"], "Model"]
    start: Callable[["Model"], LiveDecoder]
    """Raises `ValueError` or `KeyError` for a model whose contents do not fit together."""
    options: tuple[Option, ...] = ()
    is_sparse: bool = False
    """It gives outputs only when something happens; the service fills the silence with `none`."""
    covariances: Callable[["Model"], Floats | None] | None = None
    """What a model with no record of the signal shows of it: a covariance for each of the guard's bands."""
    recentre: Callable[["Model", Sequence[tuple[str, Samples]]], "Model"] | None = None
    """Adjusts a model after a baseline, given the class and the aligned samples of each cued block."""

    def checked_method(self, method: str | None) -> str:
        if method is not None and method not in self.methods:
            raise UserError(f"There is no method {method!r}; this decoder has {', '.join(self.methods)}.")
        return method or self.methods[0]


def kind_names() -> list[str]:
    return list(dict.fromkeys([*_BUILT_IN, *sorted(entry_points(group=ENTRY_POINT_GROUP).names)]))


@cache
def find_kind(name: str) -> Kind:
    if name not in kind_names():
        raise UserError(f"There is no decoder {name!r}; this gaitloop has {', '.join(kind_names())}.")
    target = _BUILT_IN.get(name) or entry_points(group=ENTRY_POINT_GROUP)[name].value
    try:
        kind = EntryPoint(name, target, ENTRY_POINT_GROUP).load()
    except Exception as error:  # A plug-in can fail in any way.
        raise UserError(f"The decoder {name!r} cannot be loaded from {target}: {error}") from error
    if not isinstance(kind, Kind):
        raise UserError(f"The decoder {name!r} cannot be loaded: {target} is not a Kind.")
    return kind
