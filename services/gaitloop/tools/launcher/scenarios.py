"""The demo's scenarios. Run as a module, this calibrates one: `SCENARIO DATA_DIR`."""

import sys
from dataclasses import dataclass, field
from pathlib import Path

from gaitloop.common.errors import UserError
from gaitloop.common.plugins import DECODERS_GROUP, PlugIns
from gaitloop.common.runtime.settings import Values
from gaitloop.tools.launcher.launch_settings import Launch
from gaitloop_proto.messages import CalibrationPlan


@dataclass(frozen=True)
class Scenario:
    """A demo: the decoders to calibrate, and the settings under which they then drive the simulator."""

    summary: str
    trials: dict[str, int]
    """The decoders, each with the length of its calibration."""
    fuser: Values
    options: Values = field(default_factory=dict)
    """For training."""
    generator: Values = field(default_factory=dict)
    subject: Values = field(default_factory=dict)
    passive_walking: bool = False
    """The calibration is followed by one in which the legs are walked."""

    def models(self, data_dir: Path) -> dict[str, Path]:
        return {decoder: data_dir / "demo" / f"{decoder}.model" for decoder in self.trials}

    def launch(self, data_dir: Path) -> Launch:
        return {
            "acquisition": {"source": "sim", **({"subject": self.subject} if self.subject else {})},
            "decoder": {"models": [str(model) for model in self.models(data_dir).values()]},
            "fuser": self.fuser,
            **({"pcpg-generator": self.generator} if self.generator else {}),
            "exoskeleton-gateway": {"device": "sim", "starts_seated": False},
        }


def _in_turn(period_s: float, *cues: str) -> Values:
    return {"protocol": "continuous", "cue_period_s": period_s, "cue_labels": list(cues)}


_SWINGS = ("swing/0.55Hz", "swing/0.72Hz", "rest")

SCENARIOS = {
    "walk-idle": Scenario(
        "A simulated subject imagines walking and resting in turn, on cue",
        {"walk-idle": 8},
        _in_turn(12, "walk", "idle"),
    ),
    "being-walked": Scenario(
        "As walk-idle, but each stride shakes the cap, and being moved looks partly like the wish to walk",
        {"walk-idle": 8},
        _in_turn(12, "walk", "idle"),
        subject={"stride_artifact_uv": 40, "passive_desynchronisation": 0.4},
        passive_walking=True,
    ),
    "attempt": Scenario(
        "A simulated subject attempts a step in each cued trial. The demo plays the operator, "
        "and activates every trial",
        {"attempt": 40},
        {"protocol": "cued"},
    ),
    "p300": Scenario(
        "A simulated subject chooses speeds from a flashing menu, stops, and then looks away",
        {"p300": 25},
        _in_turn(9, "look/Low", "look/High", "look/Stop", "rest"),
    ),
    "ssvep": Scenario(
        "A simulated subject looks at flickering lights: 17 Hz is slow, 21 Hz is faster and 13 Hz stops",
        {"ssvep": 32},
        _in_turn(7, "17Hz", "21Hz", "13Hz", "rest"),
    ),
    "eog": Scenario(
        "A simulated subject starts, speeds up and stops with gestures of the eyes",
        {"eog": 50},
        _in_turn(12, "gesture/walk", "gesture/accelerate", "gesture/stop"),
    ),
    "hybrid": Scenario(
        "A simulated subject starts and stops by imagery, and meanwhile sets the speed from a flashing menu",
        {"walk-idle": 8, "p300": 25},
        _in_turn(10, "walk+look/Low", "walk+look/High", "idle"),
    ),
    "arms": Scenario(
        "A simulated subject swings the arms slowly, then faster, then rests; deltoid EMG sets the pace",
        {"drnn": 9},
        _in_turn(12, *_SWINGS),
        {"inputs": "emg", "restarts": 1},
    ),
    "arms-direct": Scenario(
        "A simulated subject swings the arms, and the legs track the angles decoded from deltoid EMG",
        {"drnn": 9},
        _in_turn(12, *_SWINGS),
        {"inputs": "emg", "restarts": 1},
        {"angle_tracking": True},
    ),
    "gait-eeg": Scenario(
        "A simulated subject's gait-locked EEG starts, paces and stops the legs",
        {"drnn": 9},
        _in_turn(12, *_SWINGS),
        {"inputs": "eeg", "restarts": 1},
    ),
}


def scenario_names() -> list[str]:
    """The scenarios above, and one for each decoder that another package has installed."""
    added = PlugIns[object](DECODERS_GROUP, "decoder", "", bool).added_names()
    return list(dict.fromkeys([*SCENARIOS, *added]))


def find_scenario(name: str) -> Scenario:
    """A plug-in's scenario is its usual calibration, and then its usual protocol and cues."""
    if name in SCENARIOS:
        return SCENARIOS[name]
    from gaitloop.decoder.interface import DECODERS

    spec = DECODERS.load(name)
    if not (spec.calibration and spec.control and (spec.control.cues or spec.control.protocol == "cued")):
        raise UserError(f"{name} has no demo, because it declares no calibration, or no cues for walking.")
    return Scenario(
        f"A simulated subject follows the cues of {name}",
        {name: spec.calibration.trials},
        {"protocol": "cued"} if spec.control.protocol == "cued" else _in_turn(10, *spec.control.cues),
    )


def calibrate(scenario: Scenario, data_dir: Path) -> None:
    """Trains the scenario's decoders on the simulated subject."""
    # Imported here, so that the launcher itself stays small.
    from gaitloop.acquisition.settings import SubjectSettings
    from gaitloop.acquisition.subject import calibration_recording
    from gaitloop.decoder.model import save_model
    from gaitloop.decoder.training import train

    subject = SubjectSettings.model_validate(scenario.subject)
    for decoder, model in scenario.models(data_dir).items():
        plans = [CalibrationPlan(decoder=decoder, trials=scenario.trials[decoder])]
        if scenario.passive_walking:
            plans.append(CalibrationPlan(decoder=decoder, purpose="passive-walking"))
        recordings = [
            calibration_recording(subject, noise_seed=noise_seed, plan=plan)
            for noise_seed, plan in enumerate(plans)
        ]
        trained = train(decoder, recordings, options=scenario.options)
        if not (result := trained.performance).beats_chance:
            raise UserError(
                f"{decoder} is no better than chance on the simulated subject ({result.metric} "
                f"{result.value:.2f}). Check that its simulated_cues give each class a response."
            )
        save_model(trained, model)


if __name__ == "__main__":
    try:
        calibrate(find_scenario(sys.argv[1]), Path(sys.argv[2]))
    except UserError as error:
        sys.exit(str(error))
