"""Score each decoder on one person at a time, trained on all the other people.

Each recording's features are computed once and kept on disk. The training set has a fixed
largest size, so that memory does not grow with the cohort.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from myocue.core.arrays import Json
from myocue.core.errors import MyocueError
from myocue.dsp.features import Layout
from myocue.learning.angles import AngleTargets
from myocue.learning.dataset import WindowDataset
from myocue.learning.decoder_config import DecoderConfig
from myocue.learning.decoder_request import DecoderRequest
from myocue.learning.folds import Folds
from myocue.learning.shared_features import SharedFeatures
from myocue.learning.validation import cross_validate, describe
from myocue.reports.decoder_comparison.within import Outcome
from myocue.runtime.offline_decoding import training_inputs, trial_set
from myocue.storage.reader import Recording
from myocue.storage.validation import RecordingFileError

MAX_TRAINING_WINDOWS = 50_000
METHOD = "one participant held out at a time"
_ARRAYS = ("features", "target", "row", "last_s", "amplitude_mv")


@dataclass(frozen=True, eq=False)
class SavedDataset:
    """Where one recording's examples for one decoder are kept."""

    config: DecoderConfig
    path: Path
    windows: int
    layout: Layout | None
    angles: AngleTargets | None

    def load(self, count: int | None = None) -> dict[str, np.ndarray]:
        """Return the arrays, thinned evenly to `count` windows if there are more."""
        kept = np.linspace(0, self.windows - 1, min(count or self.windows, self.windows))
        with np.load(self.path, allow_pickle=False) as saved:
            return {name: saved[name][kept.round().astype(np.intp)] for name in _ARRAYS}


Saved = SavedDataset | tuple[DecoderConfig, str]
"""A dataset, or a decoder's settings and the reason why the recording has no dataset for it."""


def save_datasets(path: Path, choices: Sequence[DecoderRequest], stem: Path) -> list[Saved]:
    """Compute the examples of each choice, and write them to files that start with `stem`."""
    outcomes: list[Saved] = []
    written: dict[tuple[str, ...], SavedDataset] = {}
    with Recording(path) as recording:
        trials = trial_set(recording)
        configs = [choice.config(trials) for choice in choices]
        shared = SharedFeatures(configs)
        for config in configs:
            key = tuple(config.features)
            try:
                if key not in written:
                    examples = shared.build_dataset(trials.source, *training_inputs(trials, config))
                    file = stem.with_name(f"{stem.name}-{len(written)}.npz")
                    np.savez(file, **{name: getattr(examples, name) for name in _ARRAYS})
                    angles = examples.angles and examples.angles.without_samples()
                    written[key] = SavedDataset(
                        config, file, len(examples), examples.layout, angles
                    )
                outcomes.append(replace(written[key], config=config))
            except RecordingFileError:
                raise
            except MyocueError as error:
                outcomes.append((config, str(error)))
    return outcomes


def score_held_out(test: Saved, others: Mapping[str, Sequence[Saved]]) -> Outcome:
    """Train on `others`, the datasets of the other participants by code, and test on `test`."""
    if not isinstance(test, SavedDataset):
        return test
    config = test.config
    usable = {
        code: found
        for code, own in others.items()
        if (found := [saved for saved in own if isinstance(saved, SavedDataset)])
    }
    training = [saved for own in usable.values() for saved in own]
    if len({saved.angles and saved.angles.names for saved in (*training, test)}) > 1:
        return config, "The recordings have different joints."
    windows = sum(saved.windows for saved in training)
    fraction = min(1.0, MAX_TRAINING_WINDOWS / max(1, windows))
    parts = [saved.load(max(1, int(fraction * saved.windows))) for saved in training]
    parts.append(test.load())
    # Every recording numbers its trials from 0, and no two trials may share a number.
    first_row = 0
    for part in parts:
        part["row"] = part["row"] + first_row
        first_row = part["row"].max() + 1
    folds = Folds("participant", (tuple(np.unique(parts[-1]["row"]).tolist()),), METHOD)
    if len({(part["features"].shape[1:], part["target"].shape[1:]) for part in parts}) > 1:
        return config, "The recordings give different numbers of columns."
    arrays: Json = {name: np.concatenate([part.pop(name) for part in parts]) for name in _ARRAYS}
    examples = WindowDataset(**arrays, layout=test.layout, angles=test.angles)
    try:
        tested = cross_validate(config, examples, folds)
    except MyocueError as error:
        return config, str(error)
    if not tested:
        return config, "The other participants' trials do not cover what is tested."
    scores = describe(config, tested, folds)
    return config, scores | {
        "trials": len(folds.rows[0]),
        "training_participants": len(usable),
        "training_examples": len(examples) - test.windows,
        "thinned": fraction < 1,
    }
