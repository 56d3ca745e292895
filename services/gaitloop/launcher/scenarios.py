"""The demo's scenarios. Run as a module, this calibrates one: `SCENARIO MODEL`."""

import sys
from dataclasses import dataclass
from pathlib import Path

from gaitloop.runtime.settings import Values


@dataclass(frozen=True)
class Scenario:
    summary: str
    decoder: str
    fuser: Values


SCENARIOS = {
    "walk-idle": Scenario(
        "A simulated subject imagines walking and resting in turn, on cue",
        decoder="walk-idle",
        fuser={"protocol": "continuous", "cue_period_s": 12.0},
    ),
}


def calibrate(scenario: Scenario, model: Path) -> None:
    # Imported here, so that the launcher itself stays small.
    from gaitloop.acquisition.settings import SubjectSettings
    from gaitloop.acquisition.subject import calibration_recording
    from gaitloop.decoder.model import save_model
    from gaitloop.decoder.training import train

    save_model(train(scenario.decoder, [calibration_recording(SubjectSettings())]), model)


if __name__ == "__main__":
    calibrate(SCENARIOS[sys.argv[1]], Path(sys.argv[2]))
