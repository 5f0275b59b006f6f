"""Train a scikit-learn classifier on the 90 kV corpus, and score it beside gridsim's diagnosis.

    gridsim run corpus_90kv
    python experiments/studies/corpus_classifier.py corpus_90kv.h5

Both get the whole record of end A and no label, and name the fault's type or say "none".
"""

import sys

import numpy as np
from sklearn.ensemble import RandomForestClassifier

import gridsim

CYCLE = 128


def features(x: np.ndarray) -> np.ndarray:
    """How the phasors and the waveform's distortion change from the first cycle."""
    cycles = x[:, : x.shape[1] // CYCLE * CYCLE].reshape(2, 3, -1, CYCLE)
    cycles = np.concatenate([cycles, cycles.sum(axis=1, keepdims=True)], axis=1)  # and the neutral
    change = np.abs(np.fft.rfft(cycles - cycles[:, :, :1])[..., :4]) / CYCLE
    strength = change[1, :, :, 1].sum(axis=0)
    onset = int(np.argmax(strength > 0.3 * strength.max()))
    after = change[:, :, np.minimum(onset + np.arange(1, 4), len(strength) - 1)]
    shares = after[..., 1] / (after[:, :3, :, 1].max(axis=1, keepdims=True) + 1e-9)
    return np.concatenate([after.ravel(), shares.ravel()])


def truth(part: gridsim.Corpus) -> np.ndarray:
    """Of an evolving fault, the last stage."""
    labels = part.labels()
    pairs = zip(labels["fault_evolves_to"], labels["fault_type"], strict=True)
    return np.array([last or first or "none" for last, first in pairs])


def diagnosis(record: gridsim.Record) -> str:
    found = [each.fault_type for each in gridsim.diagnose(record) if each.kind in ("fault", "sag")]
    return next(filter(None, found), "none")


def main(path: str) -> None:
    corpus = gridsim.open_corpus(path)
    parts = corpus.split(shift={"source.GA.z1_ohm.scale": (1.75, np.inf)})  # the weakest grids
    x = {name: [features(case["records"]["A"]) for case in part] for name, part in parts.items()}
    forest = RandomForestClassifier(200, random_state=0).fit(x["train"], truth(parts["train"]))
    print(f"Trained on {len(parts['train']):,} cases. Share named rightly:")
    print(f"{'':<32}{'cases':>6}{'forest':>9}{'diagnose':>10}")
    for name in ("test", "shifted"):
        part = parts[name]
        learnt = forest.predict(x[name]) == truth(part)
        ours = [diagnosis(part.records(case)["A"]) for case in part.cases] == truth(part)
        mixes = part.labels()["mix"]
        for mix in ("all", *(sorted(set(mixes)) if name == "test" else ())):
            own = (mixes == mix) | (mix == "all")
            print(
                f"{f'{name}, {mix}':<32}{own.sum():>6}"
                f"{learnt[own].mean():>9.1%}{ours[own].mean():>10.1%}"
            )


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "corpus_90kv.h5")
