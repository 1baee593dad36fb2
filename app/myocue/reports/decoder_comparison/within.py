"""Score each decoder on one recording, by the code and the folds of `myocue evaluate`."""

from collections.abc import Sequence
from pathlib import Path

from myocue.core.arrays import Json
from myocue.core.errors import MyocueError
from myocue.learning.decoder_config import DecoderConfig
from myocue.learning.decoder_request import DecoderRequest
from myocue.learning.shared_features import SharedFeatures
from myocue.runtime.offline_decoding import cross_validate, trial_set
from myocue.storage.reader import Recording
from myocue.storage.validation import RecordingFileError

Outcome = tuple[DecoderConfig, Json | str]
"""A decoder's settings, and its scores or the reason why it has none."""


def score_recording(path: Path, choices: Sequence[DecoderRequest]) -> list[Outcome]:
    """Return the outcome of each choice, in their order."""
    outcomes: list[Outcome] = []
    with Recording(path) as recording:
        trials = trial_set(recording)
        configs = [choice.config(trials) for choice in choices]
        shared = SharedFeatures(configs)
        for config in configs:
            try:
                outcomes.append(
                    (config, cross_validate(trials, config, build=shared.build_dataset))
                )
            except RecordingFileError:
                raise
            except MyocueError as error:
                outcomes.append((config, str(error).removeprefix(f"{path}: ")))
    return outcomes
