"""The table of live sources: those built in, and those that other packages install."""

from importlib.metadata import EntryPoint, entry_points

from gaitloop.acquisition.amplifier import Amplifier
from gaitloop.errors import UserError

ENTRY_POINT_GROUP = "gaitloop.sources"

_BUILT_IN = {
    "lsl": "gaitloop.acquisition.lsl.inlet:LslStream",
    "brainflow": "gaitloop.acquisition.boards:BrainFlowBoard",
}


def kind_names() -> list[str]:
    return list(dict.fromkeys([*_BUILT_IN, *sorted(entry_points(group=ENTRY_POINT_GROUP).names)]))


def find_kind(name: str) -> type[Amplifier]:
    """`name` is one of `kind_names`."""
    target = _BUILT_IN.get(name) or entry_points(group=ENTRY_POINT_GROUP)[name].value
    try:
        kind = EntryPoint(name, target, ENTRY_POINT_GROUP).load()
    except Exception as error:  # A plug-in can fail in any way.
        raise UserError(f"The source {name!r} cannot be loaded from {target}: {error}") from error
    if not (isinstance(kind, type) and issubclass(kind, Amplifier)):
        raise UserError(f"The source {name!r} cannot be loaded: {target} is not an Amplifier.")
    return kind
