"""The settings of one launch: a configuration file, under the command-line flags."""

import json
import shutil
import tomllib
from pathlib import Path

from gaitloop.errors import UserError
from gaitloop.registry import default_settings
from gaitloop.runtime.settings import SettingsStore, Values
from gaitloop_proto.base import SERVICES

FORMAT_VERSION = 1
_MAX_BYTES = 1024 * 1024
_REPLAY = "replay:"

Launch = dict[str, Values]
"""Settings by service."""


def read_config(path: Path) -> Launch:
    content = _parse(path)
    version = content.pop("version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        raise UserError(f"{path} has format version {version!r}; this gaitloop reads {FORMAT_VERSION}.")
    for name, values in content.items():
        if name not in SERVICES:
            raise UserError(f"{path}: {name!r} is not a service. The services are {', '.join(SERVICES)}.")
        if not isinstance(values, dict):
            raise UserError(f"{path}: {name} must be a table of settings.")
    return anchored(content, path.parent)


def _parse(path: Path) -> Values:
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise UserError(f"Cannot read the configuration {path}: {error.strerror}.") from None
    if len(content) > _MAX_BYTES:
        raise UserError(f"{path} is not a configuration: it is larger than 1 MB.")
    try:
        text = content.decode(json.detect_encoding(content))
        parsed: Values = json.loads(text) if text.lstrip().startswith("{") else tomllib.loads(text)
        json.dumps(parsed)  # TOML has dates, and no setting takes one.
    except (ValueError, TypeError, RecursionError) as error:
        raise UserError(f"{path} is not a TOML or JSON configuration: {error}.") from None
    return parsed


def anchored(launch: Launch, folder: Path) -> Launch:
    """Make the paths of recordings and models absolute, since the services look in the data folder."""

    def absolute(name: str) -> str:
        return str((folder / Path(name).expanduser()).absolute())

    result = {name: dict(values) for name, values in launch.items()}
    source = result.get("acquisition", {}).get("source")
    if isinstance(source, str) and source.startswith(_REPLAY) and source != _REPLAY:
        result["acquisition"]["source"] = _REPLAY + absolute(source.removeprefix(_REPLAY))
    models = result.get("decoder", {}).get("models")
    if isinstance(models, list) and all(isinstance(model, str) for model in models):
        result["decoder"]["models"] = [absolute(model) for model in models]
    return result


def store(launch: Launch, data_dir: Path) -> None:
    """Replace the last launch's settings, and check the new ones on top of those that are kept."""
    shutil.rmtree(data_dir / "launch", ignore_errors=True)
    for name in SERVICES:
        settings = SettingsStore(data_dir, name)
        settings.set_launch(launch.get(name, {}))
        settings.load(default_settings(name))
