"""Who the simulated subject is: the sources in its head, their spectra, and how they reach the scalp."""

import numpy as np
from numpy.typing import NDArray

from gaitloop.acquisition.montage import montage
from gaitloop.acquisition.settings import SubjectSettings
from gaitloop_proto.messages import Channel

Array = NDArray[np.float64]

FOOT_SOURCES = 3
"""The first sources: mu, low beta and high beta of the foot area."""

_BACKGROUND_SOURCES = 48
_BACKGROUND_UV, _ELECTRODE_UV, _AMPLIFIER_UV_PER_ROOT_HZ = 12.0, 2.0, 0.08
_EYE, _TEMPLE = np.array([0.0, 1.0, 0.0]), np.array([0.8, 0.6, 0.0])


class Head:
    """The same seed gives the same person, whatever the electrodes and the rate."""

    def __init__(self, settings: SubjectSettings, frequencies_hz: Array) -> None:
        random = np.random.default_rng(settings.seed)
        electrodes = montage(settings.eeg_channels)
        positions = np.array([*electrodes.values(), _EYE, _TEMPLE])
        self.channels = (
            *(Channel(name=name, kind="eeg", unit="uV") for name in electrodes),
            *(Channel(name=name, kind="eog", unit="uV") for name in ("VEOG", "HEOG")),
        )
        self.rate_hz = float(settings.rate_hz)
        self.reaction_s = random.uniform(0.2, 0.35)

        def spread(place: Array, width: float) -> Array:
            distance = np.linalg.norm(positions - place / np.linalg.norm(place), axis=1)
            gains: Array = (1 + (distance / width) ** 2) ** -1.5
            return gains

        def near(right: float, front: float, up: float) -> Array:
            return np.asarray(random.normal([right, front, up], 0.04))

        def band(centre_hz: float, width_hz: float) -> Array:
            return _unit_power(np.exp(-(((frequencies_hz - centre_hz) / width_hz) ** 2) / 4))

        mu_hz, beta_hz = random.uniform(9.5, 12), random.uniform(17, 20)
        rhythms = [
            (12.0 * spread(near(0, -0.08, 1), 0.5), band(mu_hz, 1.2)),
            (8.0 * spread(near(0, 0, 1), 0.45), band(beta_hz, 2)),
            (6.0 * spread(near(0, 0.08, 1), 0.45), band(beta_hz + 7, 2.5)),
            # The hand areas and the visual cortex have rhythms too, which say nothing about walking.
            (6.0 * spread(near(-0.6, 0, 0.8), 0.5), band(mu_hz, 1.2)),
            (6.0 * spread(near(0.6, 0, 0.8), 0.5), band(mu_hz, 1.2)),
            (12.0 * spread(near(0, -0.85, 0.5), 0.7), band(mu_hz - 1, 1)),
        ]
        places = random.normal(size=(_BACKGROUND_SOURCES, 3))
        places[:, 2] = np.abs(places[:, 2])
        background = np.array([spread(place, 0.7) for place in places])
        background *= _BACKGROUND_UV / np.linalg.norm(background, axis=0)
        pink = _unit_power(np.maximum(frequencies_hz, 1) ** -0.5 / np.hypot(1, frequencies_hz / 45))

        self.mixing = np.array([*(gains for gains, _ in rhythms), *background], np.float32)
        """Microvolts at each channel for each source."""
        self.spectra = np.array([*(spectrum for _, spectrum in rhythms), *[pink] * _BACKGROUND_SOURCES])
        """The amplitude of each source at each frequency; its squares add up to 1."""
        white = _AMPLIFIER_UV_PER_ROOT_HZ * np.sqrt(frequencies_hz[1])
        self.sensor_spectrum = np.hypot(_ELECTRODE_UV * pink, white)

        self.movement_gains = spread(near(0, 0.05, 1), 0.7)
        self.parietal_gains = spread(near(0, -0.5, 0.85), 0.8)
        self.visual_gains = spread(near(0, -0.95, 0.3), 0.6)
        self.p300_s = random.uniform(0.32, 0.4)
        self.leg_gains = np.array([spread(near(side, 0, 1), 0.4) for side in (-0.3, 0.3)])
        """For the right leg, over the left hemisphere, and for the left leg."""
        # HEOG is the right temple less the left, so what reaches both hardly shows in it.
        vertical, horizontal = spread(_EYE, 0.6), spread(_TEMPLE, 0.5) - spread(_TEMPLE * [-1, 1, 1], 0.5)
        vertical[-1], horizontal[-2:] = 0.04, (0.03, 2)
        self.blink_uv = 220 * vertical
        self.glances_uv = {
            "up": 220 * vertical,
            "down": -180 * vertical,
            "left": -150 * horizontal,
            "right": 150 * horizontal,
        }


def _unit_power(amplitudes: Array) -> Array:
    return amplitudes / float(np.linalg.norm(amplitudes))
