"""A trained decoder, and its file: a zip archive of one JSON header and NumPy arrays."""

import hashlib
import io
import json
import zipfile
import zlib
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray
from pydantic import ConfigDict, Field, JsonValue, ValidationError

from gaitloop.decoder.guard.guarded import GuardedDecoder
from gaitloop.decoder.guard.learning import assumed_record
from gaitloop.decoder.guard.record import SignalRecord
from gaitloop.decoder.kinds import find_kind
from gaitloop.decoder.live import Floats
from gaitloop.errors import UserError
from gaitloop.storage import write_atomically
from gaitloop_proto.base import Fraction, Name, Part

FORMAT = "gaitloop-model"
FORMAT_VERSION = 2
"""Version 2 added `signal` and `baseline`. A model of version 1 is one that has neither."""
MAX_BYTES = 64 * 2**20
NOT_MEASURED = "not measured"
"""The `metric` of a model that was made without trials."""

_WARNING = "Warning: "
_HEADER, _SIGNAL_FOLDER = "model.json", "signal/"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, MemoryError, RuntimeError, OSError)
_NONSENSE = (ValueError, LookupError, TypeError)


class Performance(Part):
    """Measured on data that had no part in any choice made in fitting."""

    metric: str
    value: float
    chance: float
    p_value: Fraction
    beats_chance: bool
    validation: str
    """How it was measured, in words."""

    @property
    def reliability(self) -> float:
        """From 0 at chance to 1. Every metric is one whose best value is 1."""
        return min(max((self.value - self.chance) / (1 - self.chance), 0.0), 1.0) if self.chance < 1 else 0.0


class FeatureMap(Part):
    """Where the classes differ: a row for each of the model's channels."""

    title: str
    columns: tuple[str, ...]
    """Such as frequency bands or delays."""
    values: tuple[tuple[float, ...], ...]
    """Signed, and 0 where the classes are alike."""


class Review(Part):
    """What a therapist looks at before trusting a model. Decoding does not use it."""

    maps: tuple[FeatureMap, ...] = ()
    posterior: str = ""
    """The class whose probability `histograms` count, on the scale of the model's `thresholds`."""
    histograms: dict[str, tuple[int, ...]] = {}
    """For each true class, its held-out outputs in equal bins from 0 to 1."""


class Baseline(Part):
    """What the latest baseline showed."""

    verdict: Literal["works", "doubtful", "unchecked"]
    summary: str


class Model(Part):
    model_config = ConfigDict(arbitrary_types_allowed=True)

    kind: Name
    method: str
    rate_hz: float = Field(gt=0, le=100_000)
    channels: tuple[str, ...] = Field(min_length=1)
    """The channels that it reads, in order. Rejected ones are not among them."""
    classes: tuple[str, ...]
    menu: tuple[str, ...] = ()
    """The items that must be flashed for it to decide."""
    gives_phase: bool = False
    """Its outputs have a gait phase that counts from the right heel strike."""
    gives_pose: bool = False
    """They have all six joint angles too."""
    performance: Performance
    thresholds: dict[str, float] = {}
    parameters: dict[str, JsonValue] = {}
    """The kind's own values."""
    notes: tuple[str, ...] = ()
    """What training found and chose, for the user."""
    review: Review = Review()
    signal: SignalRecord | None = None
    """What the person's signal looks like. Training adds it to the model of any kind."""
    baseline: Baseline | None = None
    arrays: dict[str, NDArray[Any]] = Field(default={}, exclude=True, repr=False)

    @property
    def warnings(self) -> list[str]:
        """The notes that whoever uses the model must see too."""
        warnings = [note.removeprefix(_WARNING) for note in self.notes if note.startswith(_WARNING)]
        if self.signal is None:
            warnings.append(
                "This model has no record of the person's signal, so a fault of the electrodes may go "
                "unnoticed. Train it again, or complete it with a baseline."
            )
        if self.baseline and self.baseline.verdict == "doubtful":
            warnings.append(self.baseline.summary)
        return warnings

    @property
    def reliance(self) -> Floats:
        """Each channel's share in the difference between the classes; equal, if the review has no map."""
        maps = [
            np.square(each.values).sum(axis=1)
            for each in self.review.maps
            if len(each.values) == len(self.channels)
        ]
        shares = [each / each.sum() for each in maps if each.any()]
        return (
            np.asarray(np.mean(shares, axis=0))
            if shares
            else np.full(len(self.channels), 1 / len(self.channels))
        )

    def best_record(self) -> SignalRecord | None:
        """Its record of the signal, or what can be made of one from its other contents."""
        recover = find_kind(self.kind).covariances
        covariances = recover(self) if recover and not self.signal else None
        return self.signal if covariances is None else assumed_record(covariances, self.reliance)

    def start(self) -> GuardedDecoder:
        """A decoder that has seen no samples yet, behind its guard."""
        kind = find_kind(self.kind)
        decoder, is_eeg = kind.start(self), kind.channel_kinds == ("eeg",)
        return GuardedDecoder(decoder, self.best_record(), self.channels, self.classes, self.rate_hz, is_eeg)


def save_model(model: Model, path: Path) -> None:
    header = {"format": FORMAT, "version": FORMAT_VERSION, **model.model_dump(mode="json")}
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        # A bare ZipInfo carries no date, so equal models give equal files.
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header, indent=2))
        of_signal = model.signal.arrays if model.signal else {}
        for name, array in (model.arrays | {_SIGNAL_FOLDER + k: v for k, v in of_signal.items()}).items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as member:
                np.save(member, array, allow_pickle=False)
    write_atomically(path, content.getvalue())


def load_model(path: Path) -> Model:
    """A model that is known to start, or a `UserError` that names the file."""
    return load_with_digest(path)[0]


def load_with_digest(path: Path) -> tuple[Model, str]:
    """Also the SHA-256 of the very bytes that were read, whatever becomes of the file."""
    try:
        content = _read(path)
        model = _parse(content)
        find_kind(model.kind).checked_method(model.method)
        model.start()
    except UserError as error:
        raise UserError(f"Cannot use the model {path}: {error}") from None
    except (*_DAMAGE, *_NONSENSE) as error:
        raise UserError(
            f"The model {path} is damaged ({_cause(error):.200}). Restore it, or train it again."
        ) from None
    return model, hashlib.sha256(content).hexdigest()


def _read(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise UserError("It is not a file." if path.exists() else "There is no such file.")
        with path.open("rb") as file:
            return file.read(MAX_BYTES)
    except OSError as error:
        raise UserError(f"{error.strerror}.") from None


def _parse(content: bytes) -> Model:
    foreign = UserError("It is not a gaitloop model. Make one with `gaitloop train`.")
    if not content.startswith(b"PK"):
        raise foreign
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if _HEADER not in archive.namelist():
            raise foreign
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise UserError(f"It holds more than {MAX_BYTES >> 20} MiB.")
        header = json.loads(archive.read(_HEADER))
        if not isinstance(header, dict) or header.get("format") != FORMAT:
            raise foreign
        if header["version"] > FORMAT_VERSION:
            raise UserError(
                f"It has format version {header['version']}, and this gaitloop reads up to "
                f"{FORMAT_VERSION}. Upgrade gaitloop."
            )
        arrays = {
            name.removesuffix(".npy"): npy.read_array(io.BytesIO(archive.read(name)), allow_pickle=False)
            for name in archive.namelist()
            if name.endswith(".npy")
        }
    for name, array in arrays.items():
        if array.dtype.kind not in "biuf" or not np.isfinite(array).all():
            raise ValueError(f"{name} must hold finite numbers")
    of_signal = {
        name.removeprefix(_SIGNAL_FOLDER): arrays.pop(name)
        for name in list(arrays)
        if name.startswith(_SIGNAL_FOLDER)
    }
    if header.get("signal") is not None:
        header["signal"] |= {"arrays": of_signal}
    return Model.model_validate(header | {"arrays": arrays})


def _cause(error: BaseException) -> str:
    if isinstance(error, ValidationError):
        first = error.errors()[0]
        return f"{'.'.join(map(str, first['loc']))}: {first['msg']}"
    return f"{error} is missing" if isinstance(error, KeyError) else str(error)
