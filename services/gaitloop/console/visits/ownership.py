"""Whose a model is. It is known by its content, so a copy is still that participant's."""

import hashlib
from collections.abc import Iterable, Set
from pathlib import Path

from gaitloop_proto.messages import DecoderState

_MAX_BYTES = 64 * 2**20  # As much as the decoder reads.
_UNHEARD = "Waiting for the decoder to say which models it has loaded."


class ModelOwners:
    """`scan` and `refusals` read the disk. `problems` and `warnings` do not, so a heartbeat can ask them."""

    def __init__(self, data_dir: Path) -> None:
        self.own_visits: Set[str] | None = None
        """All the visits of the participant who is here; None outside a visit; empty if nobody can tell."""
        self._data_dir = data_dir
        self._digests: dict[tuple[Path, int, int], str] = {}
        self._visits_by_digest: dict[str, set[str]] = {}

    def scan(self) -> None:
        digests, visits = {}, dict[str, set[str]]()
        for path in self._data_dir.glob("visits/*/*.model"):
            try:
                state = path.stat()
            except OSError:
                continue
            key = (path, state.st_size, state.st_ctime_ns)
            if digest := self._digests.get(key) or _digest(path):
                digests[key] = digest
                visits.setdefault(digest, set()).add(path.parent.name)
        self._digests, self._visits_by_digest = digests, visits

    def refusals(self, paths: Iterable[str]) -> list[str]:
        """Why these files may not be loaded now."""
        self.scan()
        return [
            f"The model {path} {reason}"
            for path in paths
            if (reason := self._why_not(_digest(self._data_dir / path)))
        ]

    def problems(self, loaded: DecoderState | None) -> list[str]:
        if loaded is None:
            return [] if self.own_visits is None else [_UNHEARD]
        return [
            f"The {each.name} model {reason}"
            for each in loaded.decoders
            if (reason := self._why_not(each.model_sha256))
        ]

    def warnings(self, loaded: DecoderState | None) -> list[str]:
        warnings = []
        for each in loaded.decoders if loaded else ():
            is_from_a_visit = each.model_sha256 in self._visits_by_digest
            if is_from_a_visit and self.own_visits is None:
                warnings.append(f"The {each.name} model is a participant's, and no visit is in progress.")
            elif self.own_visits and not is_from_a_visit:
                warnings.append(
                    f"The {each.name} model is from no visit. Make sure that it is this person's."
                )
        return warnings

    def _why_not(self, digest: str) -> str | None:
        """A file that two participants have is refused to both, since either may hold the copy."""
        own = self.own_visits
        if own is None or not (others := self._visits_by_digest.get(digest, set()) - own):
            return None
        if not own:
            return "is a participant's, and without the records it is unknown who is here. Unload it."
        return (
            f"is another participant's, from visit {min(others)}. Choose one of this participant's, or none."
        )


def _digest(path: Path) -> str:
    """Empty if it cannot be read. The decoder then says why."""
    try:
        if not path.is_file():
            return ""
        with path.open("rb") as file:
            return hashlib.sha256(file.read(_MAX_BYTES)).hexdigest()
    except (OSError, ValueError):
        return ""
