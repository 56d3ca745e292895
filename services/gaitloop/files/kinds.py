"""A channel's kind and unit, from what its file declares and from its name."""

import re
from collections.abc import Collection

from gaitloop.files.channels import normalised_name
from gaitloop_proto.messages import Channel
from gaitloop_proto.messages.signals import ChannelKind

BIOSIGNALS: tuple[ChannelKind, ...] = ("eeg", "eog", "emg")

# The last three are µ in UTF-8 and Shift JIS, read as Latin-1.
_MICRO = ("u", "\xb5", "\u03bc", "micro", "\xc2\xb5", "\xce\xbc", "\x83\xca")
_PREFIXES = dict.fromkeys(_MICRO, 1.0) | {"n": 1e-3, "nano": 1e-3, "m": 1e3, "milli": 1e3, "": 1e6}
_MICROVOLTS = {
    (prefix + volt).casefold(): factor
    for prefix, factor in _PREFIXES.items()
    for volt in ("v", "volt", "volts")
}
_UNSTATED = ("", "n/a", "na", "unknown", "none", "?")
_DECLARED: dict[str, ChannelKind] = {kind: kind for kind in BIOSIGNALS}
_DECLARED |= {"heog": "eog", "veog": "eog", "stim": "trigger", "trig": "trigger", "trigger": "trigger"}
_DECLARED |= {"marker": "trigger", "markers": "trigger"}

_AUXILIARY = re.compile(
    r"E[CK]G|^(POL|ERG|GSR|RESP|PLET|TEMP|S[AP]O2|ACC|GYR|AUX|MISC|EVENT|MARK|LIGHT|SOUND|DC\d|TRIG|STI"
    r"|COUNTER|BATTERY|PACKET|TIME|[XYZ]_DIR)",
    re.IGNORECASE,
)
_ELECTRODE = re.compile(
    r"(fp|af[pf]?|f{1,2}[ct]?|fcc|ftt|c|t|[ct]{1,2}p|[ct]pp|p|pp?o|poo|oi?|[in])(z|([1-9]|10)h?)|[am][12]"
)
_MUSCLE = re.compile(
    r"tibial|tib_?ant|soleus|gastro|vast[uo]|rect(us|o|_?fem)|biceps|semi(t|m)|glute|deltoid|perone|hamstr|quadri",
    re.IGNORECASE,
)
_IN_BRACKETS = re.compile(r"[(\[]\s*([^\d()\[\]\s][^()\[\]\s]{0,9})\s*[)\]]$")
_SPELLINGS = {"deg": "deg", "°": "deg", "degrees": "deg", "rad": "rad", "mm": "mm", "cm": "cm", "m": "m"}
_SPELLINGS |= {"n": "N", "nm": "Nm", "kmh": "km/h", "km/h": "km/h", "%": "%", "g": "g"}
_SPELLINGS |= {"uv": "uV", "μv": "uV", "mv": "mV", "nv": "nV", "v": "V"}


def microvolts(unit: str) -> float | None:
    """How many of them that unit is; None if it is no voltage."""
    return _MICROVOLTS.get(unit.strip().casefold())


def declared_kind(text: str) -> ChannelKind:
    """For a channel type of MNE, BIDS or LSL."""
    return _DECLARED.get(text.strip().casefold(), "other")


def unit_in_name(name: str) -> str:
    """`Cz (mV)` or `knee_deg`. A single letter needs brackets, since `_v` may mean vertical."""
    if match := _IN_BRACKETS.search(name):
        return (
            match[1]
            if microvolts(match[1]) and len(match[1]) > 2
            else _SPELLINGS.get(match[1].casefold(), "")
        )
    *words, last = re.split(r"[ _]", name.casefold())
    is_force = last == "n" and "force" in name.casefold()
    return _SPELLINGS.get(last, "") if words and (len(last) > 1 or is_force) else ""


def inferred_kind(name: str, unit: str, default: ChannelKind, beside: Collection[str] = ()) -> ChannelKind:
    """`beside` has the file's normalised names: with `Fx` and `Fy` there, `Fz` is no electrode."""
    if microvolts(unit) is None and unit.casefold() not in _UNSTATED:
        return "other"
    for kind in BIOSIGNALS[1:]:
        if re.search(f"(?<![a-z])[hvlrs]?{kind}|{kind}(?![a-z])", name, re.IGNORECASE):
            return kind
    if _AUXILIARY.search(name):
        return "other"
    if microvolts(unit) and _MUSCLE.search(name):
        return "emg"
    key = normalised_name(name)
    is_axis = key.endswith("z") and all(key[:-1] + axis in beside for axis in "xy")
    is_electrode = all(map(_ELECTRODE.fullmatch, key.split("-"))) and not is_axis
    return "eeg" if is_electrode or re.match("eeg(?![a-z])", name, re.IGNORECASE) else default


def described(name: str, kind: ChannelKind, unit: str) -> tuple[Channel, float]:
    """The channel, and the factor that takes its values there. A biosignal with no unit is in µV."""
    factor = microvolts(unit)
    if kind == "trigger":
        return Channel(name=name, kind=kind, unit=""), 1.0
    if factor == 1 or (kind in BIOSIGNALS and (factor or unit.casefold() in _UNSTATED)):
        return Channel(name=name, kind=kind, unit="uV"), factor or 1.0
    return Channel(name=name, kind=kind, unit="" if unit.casefold() in _UNSTATED else unit), 1.0
