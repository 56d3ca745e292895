"""One participant's data as a zip archive, made piece by piece so that its size costs no memory."""

import io
import json
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from gaitloop.console.visits.store import FittingVersion, Participant

FORMAT_VERSION = 1
_PIECE_BYTES = 2**18


class _ByteQueue(io.RawIOBase):
    def __init__(self) -> None:
        self._held = bytearray()

    def write(self, data: bytes, /) -> int:  # type: ignore[override]
        self._held += data
        return len(data)

    def drain(self) -> bytes:
        held, self._held = self._held, bytearray()
        return bytes(held)


def archive(
    person: Participant, fittings: Sequence[FittingVersion], files: Mapping[str, Sequence[Path]]
) -> Iterator[bytes]:
    """`files` gives those of each visit, by its id."""
    spout = _ByteQueue()
    with zipfile.ZipFile(spout, "w") as zipped:
        record = {"format": "gaitloop-participant", "version": FORMAT_VERSION, **person.model_dump()}
        record["fittings"] = [each.model_dump() for each in fittings]
        zipped.writestr("participant.json", json.dumps(record, indent=2, ensure_ascii=False))
        for visit in person.visits:
            for path in files[visit.id]:
                entry = zipfile.ZipInfo.from_file(path, f"{visit.started[:10]}-{visit.id}/{path.name}")
                with path.open("rb") as source, zipped.open(entry, "w") as member:
                    while piece := source.read(_PIECE_BYTES):
                        member.write(piece)
                        yield spout.drain()
    yield spout.drain()
