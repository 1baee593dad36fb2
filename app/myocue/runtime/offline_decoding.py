"""Evaluate, fit and apply a decoder on finished recordings, for commands and notebooks."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from myocue.core.arrays import Floats, Ints, Json
from myocue.core.errors import MyocueError
from myocue.core.ledger import Attempt
from myocue.core.streams import ACCELEROMETER, FORCE, ROUNDING_S
from myocue.dsp.emg_merge import emg_info
from myocue.dsp.filters import FilterSpec
from myocue.learning import evaluation, validation
from myocue.learning.dataset import DatasetBuilder, build_dataset
from myocue.learning.decoder import Decoder
from myocue.learning.decoder_config import DecoderConfig
from myocue.learning.decoder_request import DecoderRequest
from myocue.learning.feature_pipeline import FeaturePipeline
from myocue.learning.transfer import TrialSet
from myocue.steps import traits_of
from myocue.storage.reader import Recording, RecordingSource
from myocue.storage.validation import reading

if TYPE_CHECKING:
    import pandas as pd

CONFIG_KEYS = ("target", "features", "model", "window_ms", "step_ms")


def trial_set(recording: Recording, only: Mapping[str, Sequence[str]] | None = None) -> TrialSet:
    """Return the recording's accepted trials that give examples, with its signals and filter."""
    if not isinstance(recording, Recording):
        raise MyocueError("Pass an open recording, as `myocue.open(path)` returns.")
    trials = [trial for trial in recording.trials if traits_of(trial.kind).gives_examples]
    with reading(recording.path):
        filter_spec = FilterSpec(**recording.session["filter"])
    return TrialSet(
        str(recording.path), RecordingSource(recording), trials, filter_spec, only or {}
    )


@contextmanager
def naming(trials: TrialSet) -> Iterator[None]:
    """Put the recording's name before the message of a MyocueError that lacks it."""
    try:
        yield
    except MyocueError as error:
        if trials.name in str(error):
            raise
        raise MyocueError(f"{trials.name}: {error}") from None


def cross_validate(
    trials: TrialSet,
    config: DecoderConfig,
    train_only: Mapping[str, Sequence[str]] | None = None,
    grids: Sequence[str] = (),
    on_progress: Callable[[float], None] = lambda fraction: None,
    build: DatasetBuilder = build_dataset,
) -> Json:
    """Return the scores of `myocue evaluate`. `trials.only` limits the trials that are tested."""
    with naming(trials):
        return evaluation.evaluate(
            trials.source,
            trials.trials,
            config,
            trials.filter_spec,
            train_only or {},
            on_progress,
            grids,
            trials.only,
            build,
        )


def with_settings(scores: Json, config: DecoderConfig, simulated: bool) -> Json:
    """Return the document that `myocue evaluate --json` prints."""
    return {**config.model_dump(include=set(CONFIG_KEYS)), **scores, "simulated": simulated}


def evaluate_recording(recording: Recording, choice: DecoderRequest) -> Json:
    """Cross-validate `choice` on all of a recording's examples."""
    trials = trial_set(recording)
    config = choice.config(trials)
    return with_settings(cross_validate(trials, config), config, recording.simulated)


def training_inputs(
    trials: TrialSet, config: DecoderConfig
) -> tuple[FeaturePipeline, list[Attempt]]:
    """Return the pipeline, and the trials that have an answer for the decoder's target."""
    source = trials.source
    emg = emg_info(source)
    if emg is None:
        raise MyocueError(f"{trials.name} holds no EMG. Import it again, and give --emg.")
    attempts = evaluation.example_trials(trials.trials, config, source.info(FORCE) is not None)
    return FeaturePipeline(config, trials.filter_spec, emg, source.info(ACCELEROMETER)), attempts


class FittedDecoder:
    """A decoder that `myocue.fit` has trained."""

    def __init__(
        self, recording: Recording, choice: DecoderRequest, chosen: Iterable[Attempt] | None
    ) -> None:
        trials = trial_set(recording)
        if chosen is not None:
            trials = replace(trials, trials=list(chosen))
            if not all(isinstance(a, Attempt) and a in recording.attempts for a in trials.trials):
                raise MyocueError(f"`trials` must be items of the attempts of {recording.path}.")
        config = choice.config(trials)
        with naming(trials):
            pipeline, attempts = training_inputs(trials, config)
            examples = build_dataset(trials.source, pipeline, attempts)
            model = validation.fit(config, examples, seed=0)
        self._decoder = Decoder(pipeline, model, np.ones(examples.features.shape[1]))

    def __repr__(self) -> str:
        config = self._decoder.config
        return f"<FittedDecoder {'+'.join(config.features)}, {config.model}: {config.target}>"

    def apply(self, recording: Recording) -> "pd.DataFrame":
        """Return a prediction for every window of a recording, indexed by the window's end.

        `predicted` is a movement, a force in newtons, or one column per joint angle. A classifier
        adds `confidence`. `row` is the accepted trial that holds the whole window, or -1.
        """
        import pandas as pd

        decoder = self._decoder
        trials = trial_set(recording)
        source = trials.source
        with naming(trials):
            emg = emg_info(source)
            if emg is None:
                raise MyocueError("The recording holds no EMG.")
            decoder.require_fit(emg, source.info(ACCELEROMETER))
            columns: dict[str, Any]
            if decoder.config.task == "classify":
                decided = list(decoder.decide_all(source))
                last_s = np.array([time_s for time_s, _ in decided])
                columns = {
                    "predicted": [decision.movement for _, decision in decided],
                    "confidence": [decision.confidence for _, decision in decided],
                }
            else:
                last_s, estimates = decoder.estimate_all(source)
                columns = {"predicted": estimates}
                if estimates.ndim > 1:
                    columns = {f"predicted_{i}": own for i, own in enumerate(estimates.T, 1)}
        first_s = last_s - (decoder.pipeline.windowing.length - 1) / emg.rate_hz
        columns["row"] = _enclosing_rows(recording.trials, first_s, last_s)
        return pd.DataFrame(columns, pd.Index(last_s, name="time_s"))


def _enclosing_rows(trials: Sequence[Attempt], first_s: Floats, last_s: Floats) -> Ints:
    rows = np.full(len(last_s), -1)
    for trial in trials:
        start = np.searchsorted(first_s, trial.start_s - ROUNDING_S)
        rows[start : np.searchsorted(last_s, trial.stop_s - ROUNDING_S)] = trial.row
    return rows
