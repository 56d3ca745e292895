"""The MuJoCo model: an exoskeleton and its wearer's legs in the sagittal plane, a treadmill and a seat.

x is forward and z is up. Joint axes make flexion and dorsiflexion positive. The position vector is the
pelvis (2), the exoskeleton's joints (6), the wearer's joints (6) and the belt (1).
"""

from collections.abc import Sequence

from gaitloop.common.body.kinematics import ANKLE_HEIGHT_M, SHANK_M, THIGH_M
from gaitloop.gateway.devices.simulated import MOTOR_TORQUES_NM
from gaitloop_proto.base import JOINTS, Joint

STEP_S = 0.002
BODY_KG = 70.0
"""The model is built for this wearer, and scaled for others."""
FOOT_SHARE, FOOT_LOAD_N = 0.6, 500.0
"""The feet bear this share of the weight of wearer and device, up to this load; the harness, the rest."""
SERVO_LEAD_S = 0.025
"""A drive's damping over its stiffness."""

PELVIS_HEIGHT, EXO, WEARER, BELT = 1, slice(2, 8), slice(8, 14), 14
SIDES = ("right", "left")

HIP_HEIGHT_M = THIGH_M + SHANK_M + ANKLE_HEIGHT_M
PELVIS_M, SEAT_THICKNESS_M = 0.1, 0.04
_HEEL_M, _TOE_M, _SOLE_M = -0.04, 0.13, 0.03
# Stiffness in Nm/rad.
_DRIVES = {"hip": 2400, "knee": 2000, "ankle": 900}
# Stiffness in Nm/rad and damping in Nm s/rad.
_STRAPS = {"hip": (600, 12), "knee": (400, 6), "ankle": (200, 2)}
# An able-bodied wearer's pull towards the gait: stiffness, damping, and greatest torque in Nm.
_MUSCLES = {"hip": (900, 40, 100), "knee": (600, 20, 50), "ankle": (300, 2, 25)}


def _leg(name: str, joint: str, masses_kg: tuple[float, float, float], foot: str = "") -> str:
    thigh, shank, sole = masses_kg
    return f"""
    <body name="{name}_thigh"><joint name="{name}_hip" axis="0 -1 0" {joint}/>
      <geom type="capsule" size=".06" fromto="0 0 -.02 0 0 -.34" mass="{thigh}"/>
      <body name="{name}_shank" pos="0 0 {-THIGH_M}"><joint name="{name}_knee" axis="0 1 0" {joint}/>
        <geom type="capsule" size=".045" fromto="0 0 -.02 0 0 -.34" mass="{shank}"/>
        <body name="{name}_foot" pos="0 0 {-SHANK_M}"><joint name="{name}_ankle" axis="0 -1 0" {joint}/>
          <geom type="capsule" size=".03" fromto="-.04 0 -.04 .14 0 -.04" mass="{sole}"/>{foot}
        </body></body></body>"""


def _exo_leg(side: str) -> str:
    sole = "".join(
        f'<geom name="{side}_{part}" size="{_SOLE_M}" pos="{x} 0 {_SOLE_M - ANKLE_HEIGHT_M}" mass="0"/>'
        for part, x in (("heel", _HEEL_M), ("toe", _TOE_M))
    )
    sensor = f'<site name="{side}_sole" type="box" size=".3 .1 .15"/>'
    for part, x in (("heel", _HEEL_M), ("toe", _TOE_M)):
        sensor += f'<site name="{side}_{part}" size=".06" pos="{x} 0 {_SOLE_M - ANKLE_HEIGHT_M}"/>'
    return _leg(side, 'armature=".15" damping=".5"', (2.5, 2.0, 0.8), sole + sensor)


def _wearer_leg(side: str) -> str:
    # Thigh, shank and foot are 10%, 4.65% and 1.45% of body mass (Dempster's proportions).
    masses_kg = (0.1 * BODY_KG, 0.0465 * BODY_KG, 0.0145 * BODY_KG)
    return _leg(f"wearer_{side}", 'stiffness="4" damping=".4" armature=".005"', masses_kg)


def strap(joint: str) -> tuple[int, int]:
    """The stiffness and damping that tie the wearer to that joint."""
    return _STRAPS[joint.partition("_")[2]]


def muscle(joint: str) -> tuple[int, int, int]:
    """The gains and the greatest torque of the wearer's muscles at that joint."""
    return _MUSCLES[joint.partition("_")[2]]


def sole_height_m(centre: Sequence[float]) -> float:
    """Of a heel or a toe, above the belt."""
    return float(centre[2]) - _SOLE_M


def _strap(joint: str) -> str:
    stiffness, damping = strap(joint)
    return f"""<fixed stiffness="{stiffness}" damping="{damping}">
      <joint joint="wearer_{joint}" coef="1"/><joint joint="{joint}" coef="-1"/></fixed>"""


def _drive(joint: Joint) -> str:
    stiffness, torque = _DRIVES[joint.partition("_")[2]], MOTOR_TORQUES_NM[joint]
    gains = f'kp="{stiffness}" kv="{stiffness * SERVO_LEAD_S}"'
    return f'<position joint="{joint}" {gains} forcerange="{-torque} {torque}"/>'


def xml(switches: bool = False) -> str:
    """The first two sensors are the soles. With `switches`, each heel and toe has one too."""
    sites = [f"{side}_{part}" for part in ("sole", "heel", "toe")[: 1 + 2 * switches] for side in SIDES]
    soles = "".join(
        f'<pair geom1="belt" geom2="{side}_{part}"/>' for side in SIDES for part in ("heel", "toe")
    )
    return f"""<mujoco>
  <option timestep="{STEP_S}" integrator="implicitfast" tolerance="1e-6"/>
  <size memory="1M"/>
  <default>
    <geom contype="0" conaffinity="0"/>
    <!-- A soft sole, which does not bounce. -->
    <pair friction=".4 .4 0 0 0" solref=".04 1.2" solimp=".1 .95 .02"/>
  </default>
  <worldbody>
    <body name="seat" mocap="true" pos="0 0 -1">
      <geom name="seat" type="box" size=".2 .25 {SEAT_THICKNESS_M / 2}"/>
    </body>
    <body name="harness" pos="0 0 {HIP_HEIGHT_M}">
      <joint type="slide" axis="1 0 0" stiffness="4000" damping="600"/>
      <joint type="slide" axis="0 0 1" stiffness="500" damping="300"/>
      <geom name="pelvis" size="{PELVIS_M}" mass="4"/>
      <body name="pelvis" euler="0 1e-3 0">
        <body name="wearer_trunk"><geom size=".15" pos="0 0 .3" mass="{0.678 * BODY_KG}"/></body>
        {"".join(map(_exo_leg, SIDES))}
        {"".join(map(_wearer_leg, SIDES))}
      </body>
    </body>
    <body name="belt">
      <joint type="slide" axis="-1 0 0"/>
      <geom name="belt" type="box" size="3 1 .5" pos="0 0 -.5" mass="1000"/>
    </body>
  </worldbody>
  <contact>{soles}<pair geom1="seat" geom2="pelvis"/></contact>
  <tendon>{"".join(map(_strap, JOINTS))}</tendon>
  <actuator>{"".join(map(_drive, JOINTS))}</actuator>
  <sensor>{"".join(f'<touch name="{site}" site="{site}"/>' for site in sites)}</sensor>
</mujoco>"""
