"""Finds the same electrode under the names that different amplifiers and files give it."""

import re
from collections.abc import Sequence

from gaitloop.errors import UserError

_NAMES_SHOWN = 12


def normalised_name(name: str) -> str:
    """`Cz..`, ` CZ` and `EEG Cz-Ref` all give `cz`. A bipolar name keeps both electrodes, in order."""
    plain = re.sub(r"[\s.]*-[\s.]*", "-", " ".join(name.casefold().split())).strip(" .\0")
    return re.sub(r"^eeg[ _:-]|-ref$", "", plain) or plain


def match_channels(wanted: Sequence[str], available: Sequence[str]) -> list[int]:
    """The index in `available` of each wanted channel. An exact name outranks a normalised one."""
    keys = [normalised_name(name) for name in available]
    matches = [
        [index for index, other in enumerate(available) if other == name]
        or [index for index, key in enumerate(keys) if key == normalised]
        for name, normalised in zip(wanted, map(normalised_name, wanted), strict=True)
    ]
    if missing := [name for name, found in zip(wanted, matches, strict=True) if not found]:
        raise UserError(f"Missing channels: {listed(missing)}. The signal has: {listed(available)}.")
    claimed: dict[int, str] = {}
    for name, (index, *others) in zip(wanted, matches, strict=True):
        if others:
            candidates = listed([available[each] for each in (index, *others)])
            raise UserError(f"The channel {name} is ambiguous: it could be any of {candidates}. Rename one.")
        if claimed.setdefault(index, name) != name:
            raise UserError(f"{available[index]} is ambiguous: it matches both {claimed[index]} and {name}.")
    return [found[0] for found in matches]


def listed(names: Sequence[str]) -> str:
    """Channel names for a message, cut short when there are many."""
    rest = len(names) - _NAMES_SHOWN
    return (", ".join(names[:_NAMES_SHOWN]) or "none") + (f" and {rest} more" if rest > 0 else "")
