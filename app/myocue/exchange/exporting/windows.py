"""Cut a recording into windows with the code that training and decoding use."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myocue.core.arrays import Floats
from myocue.core.errors import MyocueError, unknown_name
from myocue.core.ledger import Attempt
from myocue.core.streams import FORCE, ROUNDING_S, TimedSamples, force_newtons, read_whole
from myocue.dsp.emg_merge import emg_info
from myocue.dsp.filters import FilterSpec
from myocue.dsp.windows import Windows
from myocue.exchange.exporting.options import Report
from myocue.learning.dataset import build_dataset
from myocue.learning.decoder_config import RECOMMENDED
from myocue.learning.decoder_request import DecoderRequest
from myocue.learning.feature_pipeline import FeaturePipeline, window_means
from myocue.steps import traits_of
from myocue.storage import flat
from myocue.storage.reader import Recording, RecordingSource
from myocue.storage.validation import reading


class _FilteredSamples(FeaturePipeline):
    """A pipeline that returns the filtered samples in place of features."""

    def compute(
        self, windows: Windows, acceleration: TimedSamples | None, memory: object = None
    ) -> Floats:
        return np.array(windows.data)


def filter_of(recording: Recording) -> FilterSpec:
    with reading(recording.path):
        return FilterSpec(**recording.session["filter"])


def feature_pipeline(
    recording: Recording,
    features: str | Sequence[str] | None,
    window_ms: float,
    step_ms: float,
    target: str = "movement",
) -> FeaturePipeline:
    emg = emg_info(RecordingSource(recording))
    if emg is None:
        raise MyocueError(f"{recording.path} holds no EMG. Import it again, and give --emg.")
    if target not in RECOMMENDED:
        raise MyocueError(unknown_name("target", target, RECOMMENDED))
    named = "rms" if features is None else features
    config = DecoderRequest(named, None, float(window_ms), float(step_ms), target).config()
    return (_FilteredSamples if features is None else FeaturePipeline)(
        config, filter_of(recording), emg
    )


def labelled_windows(
    recording: Recording, pipeline: FeaturePipeline, trials: Iterable[Attempt] | None, group_by: str
) -> tuple[Floats, NDArray[Any], NDArray[Any]]:
    if trials is None:
        examples = [trial for trial in recording.trials if traits_of(trial.kind).gives_examples]
        # Electrodes on the other arm are other electrodes.
        trials = [a for a in examples if a.labels.get("side") == examples[0].labels.get("side")]
    attempts = list(trials)
    if not attempts:
        raise MyocueError(
            f"{recording.path}: there is no trial to cut windows from. Pass some as `trials`."
        )
    if not all(isinstance(a, Attempt) and a in recording.attempts for a in attempts):
        raise MyocueError(f"`trials` must be items of the trials or attempts of {recording.path}.")
    if pipeline.config.target == "movement" and not all(a.movement or a.spans for a in attempts):
        raise MyocueError(
            f"{recording.path}: not every trial is labelled with a movement. "
            'Pass target="force", or only labelled ones as `trials`.'
        )
    columns = {k: v for k, v in flat.label_columns(attempts).items() if None not in v}
    if group_by not in columns:
        raise MyocueError(f"group_by has the {unknown_name('column', group_by, columns)}")
    group_of = dict(zip(columns["row"], columns[group_by], strict=True))
    found = build_dataset(RecordingSource(recording), pipeline, _non_empty(attempts))
    return found.features, found.target, np.array([group_of[row] for row in found.row.tolist()])


def _non_empty(attempts: Iterable[Attempt]) -> list[Attempt]:
    return [attempt for attempt in attempts if attempt.stop_s > attempt.start_s]


def feature_table(
    recording: Recording,
    pipeline: FeaturePipeline,
    attempts: Sequence[Attempt],
    on_progress: Report,
) -> tuple[flat.Columns, list[str], Floats]:
    """Return every window's labels, the names of the features, and windows x features."""
    source = RecordingSource(recording)
    whole = [replace(attempt, spans=()) for attempt in _non_empty(attempts)]
    found = build_dataset(source, pipeline, whole, on_progress)
    start_s = found.last_s - (pipeline.windowing.length - 1) / pipeline.emg.rate_hz

    per_trial = flat.label_columns(attempts)
    place = {row: i for i, row in enumerate(per_trial["row"])}
    places = [place[row] for row in found.row.tolist()]
    columns: flat.Columns = {"time_s": found.last_s.tolist()}
    for name, values in per_trial.items():
        if name not in ("start_s", "stop_s"):
            columns.setdefault(name, [values[i] for i in places])
    # A tracking trial is an example of its movement only for a part of its length.
    examples = _examples_of(attempts, found.row.tolist(), start_s.tolist(), found.last_s.tolist())
    columns.setdefault("example_of", examples)
    if info := source.info(FORCE):
        force = read_whole(source, info)
        newtons = force_newtons(force.data, info)
        known = np.isfinite(newtons)
        edges = Windows(start_s, found.last_s, np.empty(0), np.arange(len(found)))
        columns["mean_force"] = window_means(edges, force.time[known], newtons[known]).tolist()
    return (
        columns,
        pipeline.features.columns(pipeline.emg.channels, pipeline.emg.rate_hz),
        found.features,
    )


def _examples_of(
    attempts: Sequence[Attempt], rows: list[int], starts_s: list[float], lasts_s: list[float]
) -> list[str]:
    by_row = {attempt.row: attempt for attempt in attempts}
    labels = []
    for row, start_s, last_s in zip(rows, starts_s, lasts_s, strict=True):
        attempt = by_row[row]
        inside = (
            span.movement
            for span in attempt.spans
            if span.start_s - ROUNDING_S <= start_s and last_s < span.stop_s - ROUNDING_S
        )
        labels.append(next(inside, "") if attempt.spans else attempt.movement)
    return labels
