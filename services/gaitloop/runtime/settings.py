"""A service's settings: defaults, under what the user has stored, under what this launch asked for."""

import json
from pathlib import Path
from typing import Any, ClassVar, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from gaitloop.errors import UserError
from gaitloop.storage import write_atomically
from gaitloop_proto.messages import FieldError

FORMAT_VERSION = 1

Values = dict[str, Any]


class Section(BaseModel):
    """A group of settings. A misspelt name is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


class Settings(Section):
    locked_while_armed: ClassVar[frozenset[str]] = frozenset()


S = TypeVar("S", bound=Settings)


def merged(values: Values, patch: Values) -> Values:
    """Objects merge key by key; anything else in the patch replaces what was there."""
    return values | {
        key: merged(values[key], new) if isinstance(new, dict) and isinstance(values.get(key), dict) else new
        for key, new in patch.items()
    }


def patched(settings: S, patch: Values) -> S:
    # Strict JSON validation, so that `true` or "2" is never taken for a speed.
    text = json.dumps(merged(settings.model_dump(mode="json"), patch))
    return type(settings).model_validate_json(text, strict=True)


def field_errors(error: ValidationError) -> list[FieldError]:
    return [
        FieldError(field=".".join(map(str, item["loc"])), message=item["msg"].removeprefix("Value error, "))
        for item in error.errors()
    ]


class SettingsStore:
    """Keeps what was set over REST for good, and command-line flags for one launch only."""

    def __init__(self, data_dir: Path, service: str) -> None:
        self._kept = data_dir / "config" / f"{service}.json"
        self._launch = data_dir / "launch" / f"{service}.json"

    def load(self, defaults: S) -> S:
        try:
            return patched(defaults, merged(_read(self._kept), _read(self._launch)))
        except ValidationError as error:
            first = field_errors(error)[0]
            raise UserError(
                f"Invalid setting for {self._kept.stem}: {first.field}: {first.message}"
            ) from None

    def keep(self, values: Values) -> None:
        """Store these top-level settings; they outrank the flags of this launch from now on."""
        _write(self._kept, _read(self._kept) | values)
        launch = _read(self._launch)
        if launch.keys() & values.keys():
            self.set_launch({key: value for key, value in launch.items() if key not in values})

    def set_launch(self, values: Values) -> None:
        if values:
            _write(self._launch, values)
        else:
            self._launch.unlink(missing_ok=True)


def _read(path: Path) -> Values:
    try:
        stored = json.loads(path.read_bytes())
        version, values = stored["version"], dict(stored["values"])
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise UserError(
            f"Cannot read the settings in {path} ({error}). Repair or remove that file."
        ) from None
    if version != FORMAT_VERSION:
        raise UserError(f"{path} has format version {version!r}; this gaitloop reads {FORMAT_VERSION}.")
    return values


def _write(path: Path, values: Values) -> None:
    write_atomically(path, json.dumps({"version": FORMAT_VERSION, "values": values}, indent=2).encode())
