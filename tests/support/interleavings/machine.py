"""Runs an object as a state machine: equal states share a number, and each step is computed once."""

from collections import deque
from functools import cache

import numpy as np

from gaitloop_proto.base import Part
from gaitloop_proto.topics import Topic

_PLAIN = {str, int, float, bool, type(None), Topic}


@cache
def _is_shared(kind):
    return kind in _PLAIN or issubclass(kind, (tuple, np.ndarray, Part)) or _is_frozen(kind)


def _is_frozen(kind):
    return hasattr(kind, "__dataclass_params__") and kind.__dataclass_params__.frozen


def copied(value):
    """Like `deepcopy`, but what is never changed is shared, which is many times quicker."""
    kind = type(value)
    if _is_shared(kind):
        return value
    if kind is dict:
        return {key: each if type(each) in _PLAIN else copied(each) for key, each in value.items()}
    if kind in (list, set, deque):
        return kind(map(copied, value))
    twin = object.__new__(kind)
    twin.__dict__ = copied(vars(value))
    return twin


class Machine:
    def __init__(self):
        self.objects = []
        self._numbers, self._steps, self._shared, self._forms = {}, {}, {}, {}

    def add(self, state):
        number = self._numbers.setdefault(self._canonical(state), len(self.objects))
        if number == len(self.objects):
            self.objects.append(state)
        return number

    def step(self, number, method, *arguments):
        """The number of the state after the call, and what the call returned."""
        key = (number, method, *map(self._canonical, arguments))
        if key not in self._steps:
            state = copied(self.objects[number])
            result = getattr(state, method)(*arguments)
            self._steps[key] = self.add(state), result
        return self._steps[key]

    def _canonical(self, value):
        """Every attribute counts, private or not, so two states that could ever differ are never merged."""
        kind = type(value)
        if kind in _PLAIN:
            return value
        if not _is_shared(kind):
            return self._form(value)
        if id(value) not in self._shared:  # It is kept, so that its id is not used again.
            self._shared[id(value)] = value, self._form(value)
        return self._shared[id(value)][1]

    def _form(self, value):
        """A short name for the content, so that what holds it is quick to compare."""
        if isinstance(value, set):
            form = frozenset(value)
        elif isinstance(value, dict):
            form = frozenset(zip(value, map(self._canonical, value.values()), strict=True))
        elif isinstance(value, np.ndarray):
            form = value.tobytes()
        else:
            items = value if isinstance(value, (list, tuple, deque)) else vars(value).values()
            form = tuple([each if type(each) in _PLAIN else self._canonical(each) for each in items])
        return self._forms.setdefault(form, (len(self._forms),))
