"""The settings of one launch: a configuration file, under the command-line flags."""

from pathlib import Path

from gaitloop.acquisition.source_names import REPLAY
from gaitloop.common.documents import read_document
from gaitloop.common.errors import UserError
from gaitloop.common.runtime.settings import SettingsStore, Values, respelled
from gaitloop.tools.registry import default_settings
from gaitloop_proto.base import SERVICES

FORMAT_VERSION = 1

Launch = dict[str, Values]
"""Settings by service."""


def read_config(path: Path) -> Launch:
    """The settings in a `--config` file."""
    content = read_document(path, "TOML or JSON configuration")
    version = content.pop("version", FORMAT_VERSION)
    if version not in (FORMAT_VERSION, str(FORMAT_VERSION)):
        raise UserError(f"{path} has format version {version!r}; this gaitloop reads {FORMAT_VERSION}.")
    for name, values in content.items():
        if name not in SERVICES:
            raise UserError(f"{path}: {name!r} is not a service. The services are {', '.join(SERVICES)}.")
        if not isinstance(values, dict):
            raise UserError(f"{path}: {name} must be a table of settings.")
    launch: Launch = {
        name: respelled(content[name], default_settings(name), path) for name in SERVICES if name in content
    }
    return anchored(launch, path.parent)


def anchored(launch: Launch, folder: Path) -> Launch:
    """Make the paths of recordings and models absolute, since the services look in the data folder."""

    def absolute(name: str) -> str:
        return str((folder / Path(name.strip()).expanduser()).absolute())

    result = {name: dict(values) for name, values in launch.items()}
    source = result.get("acquisition", {}).get("source")
    if isinstance(source, str) and source.lower().startswith(REPLAY) and source[len(REPLAY) :]:
        result["acquisition"]["source"] = REPLAY + absolute(source[len(REPLAY) :])
    models = result.get("decoder", {}).get("models")
    if isinstance(models, list) and all(isinstance(model, str) for model in models):
        result["decoder"]["models"] = [absolute(model) for model in models]
    return result


def store(launch: Launch, data_dir: Path) -> list[str]:
    """Replace the last launch's settings, and check them on top of those that are kept. Returns warnings."""
    for path in (data_dir / "launch").glob("*"):
        if path.suffix != ".pose":  # A simulated wearer who was left seated stays so.
            path.unlink()
    warnings: list[str] = []
    for name in SERVICES:
        settings, defaults = SettingsStore(data_dir, name), default_settings(name)
        settings.set_launch(launch.get(name, {}))
        asked = settings.read(defaults)
        settings.validated(asked, defaults)
        warnings += map(settings.warning, asked.overruled)
    return warnings
