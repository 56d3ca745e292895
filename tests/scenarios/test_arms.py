import numpy as np
import pytest

from gaitloop.decoder.model import save_model
from gaitloop.launcher.scenarios import SCENARIOS
from gaitloop_proto import topics
from support.scenario_rig import ScenarioRig
from support.swinging import swing_model


@pytest.mark.parametrize("name", ["arms", "arms-direct"])
def test_faster_arms_walk_faster_in_step_and_resting_arms_stop(tmp_path, name):
    launch = SCENARIOS[name].launch(tmp_path)
    launch["acquisition"]["subject"] = {"difficulty": 0.0}
    launch["fuser"] = launch["fuser"] | {"cue_period_s": 9}
    save_model(swing_model(), SCENARIOS[name].models(tmp_path)["drnn"])
    rig = ScenarioRig(tmp_path, launch)
    try:
        assert rig.reset_and_arm(patience_s=8), rig.safety.arm_blockers
        rig.states.clear()
        chunks, plans = rig.simulation.record(topics.SIGNAL), rig.simulation.record(topics.TRAJECTORY)
        for cue, low_kmh, high_kmh in (("swing/0.55Hz", 1.1, 2), ("swing/0.72Hz", 2.5, 3.4)):
            assert rig.run(3, until=lambda cue=cue: rig.cue and rig.cue.label == cue)
            rig.run(6.9)
            seen = []
            for _ in range(20):
                rig.run(0.1)
                seen.append((rig.exo.speed_kmh, rig.exo.angles_deg["right_hip"], chunks[-1].samples[-1, -3]))
            speeds_kmh, hips_deg, thighs_deg = np.transpose(seen)
            assert low_kmh < speeds_kmh.mean() < high_kmh
        assert np.corrcoef(hips_deg, thighs_deg)[0, 1] > 0.85
        is_tracking = rig.service("pcpg-generator")._tracker is not None
        assert is_tracking == (name == "arms-direct") and plans[-1].mode == "walking"
        assert rig.run(3.5, until=lambda: rig.exo.mode == "standing")
        assert {state.state for state in rig.states} <= {"armed"} and rig.safety.state == "armed"
    finally:
        rig.simulation.close()
