"""`ssvep` on real recordings, trained on one session and tested on the next, beside the usual pipelines."""

import common  # isort: skip

from collections import defaultdict

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from gaitloop.decoder.training import train
from gaitloop.files.reader import read_recording

FREQUENCIES_HZ, WAITS_S, WINDOW_S = (13, 17, 21), (2.5, 4), 2
METHODS = ("matched", "untrained")


def correlations(windows, rate_hz):
    """The largest canonical correlation of each window with each frequency and its second harmonic."""
    phases = 2 * np.pi * np.arange(windows.shape[2])[:, None] / rate_hz * [1, 2]
    waves = [np.linalg.qr(np.hstack([np.sin(f * phases), np.cos(f * phases)]))[0] for f in FREQUENCIES_HZ]
    bases = np.linalg.qr(windows.swapaxes(1, 2))[0].swapaxes(1, 2)
    return np.column_stack([np.linalg.svd(bases @ wave, compute_uv=False)[:, 0] for wave in waves])


def peers(rate_hz):
    cca = FunctionTransformer(lambda windows: correlations(windows, rate_hz))
    yield "CCA + logistic", [(8, 45)], make_pipeline(cca, StandardScaler(), LogisticRegression())
    riemann = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression(max_iter=1000))
    yield "pyRiemann tangent space", [(f - 0.5, f + 0.5) for f in FREQUENCIES_HZ], riemann


def examples(recording, bands_hz, waits_s):
    signal = np.vstack([common.band_passed(recording, band, order=2) for band in bands_hz])
    ends_s, labels = zip(
        *[(n.onset_s + w, n.label) for n in recording.annotations for w in waits_s], strict=True
    )
    return common.windows_ending(signal, recording.rate_hz, ends_s, WINDOW_S), np.array(labels)


def score(model, recording, found):
    times_s, outputs = common.decode_blind(model, recording)
    events = [(time_s, output) for time_s, output in zip(times_s, outputs, strict=True) if output.event]
    for note in recording.annotations:
        for wait_s in WAITS_S:
            latest = outputs[np.searchsorted(times_s, note.onset_s + wait_s, "right") - 1].probabilities
            found[wait_s].append(max(latest, key=latest.get) == note.label)
        found["belief"].append(max(latest.values()))
        # In the first second the person is still looking at the last target.
        during = [
            (t - note.onset_s, e.event) for t, e in events if 1 <= t - note.onset_s <= note.duration_s + 1
        ]
        if note.label == "rest":
            found["false"].append(len(during) * 60 / note.duration_s)
            continue
        found["decided"].append(bool(during))
        if during:
            found["right"].append(during[0][1] == note.label)
            found["delay"].append(during[0][0])
            found["repeated"].append([event for _, event in during].count(note.label) > 1)


def main():
    results = defaultdict(lambda: defaultdict(list))
    for path in sorted(common.data_folder("eeg-ssvep").glob("*train_raw.fif")):
        known, new = read_recording(path), read_recording(path.with_name(path.name.replace("train", "test")))
        for method in METHODS:
            score(train("ssvep", [known], method=method), new, results[f"`{method}`"])
        for name, bands_hz, peer in peers(known.rate_hz):
            peer.fit(*examples(known, bands_hz, (3, 4, 5)))
            for wait_s in WAITS_S:
                windows, labels = examples(new, bands_hz, [wait_s])
                results[name][wait_s] += list(peer.predict(windows) == labels)
    common.print_table(
        "Four-class accuracy (real)",
        {name: {f"At {w:g} s": np.mean(found[w]) for w in WAITS_S} for name, found in results.items()},
    )
    common.print_table(
        "Decisions (real)",
        {
            name: {
                "Gazes decided": f"{np.mean(found['decided']):.1%}",
                "Right": f"{np.mean(found['right']):.1%}",
                "Median s": f"{np.median(found['delay']):.1f}",
                "Decided twice": f"{np.mean(found['repeated']):.1%}",
                "False a minute of rest": f"{np.mean(found['false']):.2f}",
                "Mean top probability at 4 s": f"{np.mean(found['belief']):.2f}",
            }
            for name, found in results.items()
            if "decided" in found
        },
    )


if __name__ == "__main__":
    main()
