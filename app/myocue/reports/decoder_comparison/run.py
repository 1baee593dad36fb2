"""Check a comparison's inputs, spread its work, and write its folder."""

import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import joblib

from myocue.core.arrays import Json
from myocue.core.errors import MyocueError
from myocue.core.metrics import Metric
from myocue.learning.decoder import kinds_of_unit
from myocue.learning.decoder_request import DecoderRequest
from myocue.learning.transfer import RATE_TOLERANCE
from myocue.reports import workers
from myocue.reports.cohort import Cohort, RecordingInfo
from myocue.reports.decoder_comparison import across, within
from myocue.reports.decoder_comparison.page import measures_in, render
from myocue.reports.decoder_comparison.within import Outcome
from myocue.reports.output import REPORT, check_folder, write_folder
from myocue.storage.reader import Recording
from myocue.system import plugins

COMPUTING_FRACTION = 0.95
SIMULATED = "A simulated participant's scores say nothing of a method on people."
_PICTURES = ("classes", "confusion", "curves", "angle_picture", "most_confused")
"""Parts of `evaluate`'s scores that are for drawing one recording."""

T = TypeVar("T")


@dataclass(frozen=True)
class ComparisonRequest:
    """What to compare. With no feature set or no model named, the recommended one is used."""

    paths: Sequence[Path]
    features: Sequence[str] = ()
    models: Sequence[str] = ()
    across_participants: bool = False
    window_ms: float = 200.0
    step_ms: float = 100.0
    target: str = "movement"

    def choices(self) -> list[DecoderRequest]:
        """Return every feature set with every model, each once. Raises RequestError."""
        distinct: dict[object, DecoderRequest] = {}
        for features in self.features or (None,):
            for model in self.models or (None,):
                choice = DecoderRequest(features, model, self.window_ms, self.step_ms, self.target)
                config = choice.config()
                distinct.setdefault((_label(config.features), config.model), choice)
        return list(distinct.values())


@dataclass(frozen=True)
class ComparisonResult:
    """The page that was written, and what `results.json` holds."""

    page: Path
    results: Json

    def measures(self) -> list[Metric]:
        """Return the measures that were scored, the headline first."""
        return measures_in(self.results["scores"])

    def table(self) -> list[list[str]]:
        """Return headings, and a row per decoder with each measure's mean ± SD over people."""
        measures = {metric.key: metric for metric in self.measures()}
        rows: dict[tuple[str, str], list[str]] = {}
        for own in self.results["summary"]:
            decoder = own["features"], own["model"]
            cells = rows.setdefault(decoder, [*decoder, str(own["n"])])
            write = measures[own["measure"]].format
            spread = f" ± {write(own['sd'])}" if own["sd"] is not None else ""
            cells.append("undefined" if own["mean"] is None else write(own["mean"]) + spread)
        headings = [metric.label for metric in measures.values()]
        return [["Features", "Model", "People", *headings], *rows.values()]

    def remarks(self) -> list[str]:
        """Return the cautions, and the reasons for missing scores."""
        return [*self.results["remarks"], *[SIMULATED] * self.results["simulated"]]


def compare(
    request: ComparisonRequest,
    folder: Path,
    on_progress: Callable[[float], None] = lambda fraction: None,
    *,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> ComparisonResult:
    """Run the comparison and write it to `folder`. `jobs` and `scheduler` are as for `analyze`."""
    choices = request.choices()
    check_folder(folder, overwrite)
    cohort = _read_cohort([path.absolute() for path in request.paths])
    files = [info.path for info in cohort.recordings]
    if request.across_participants:
        _require_poolable(cohort)
    task_count = len(files) * (1 + len(choices) * request.across_participants)
    done = iter(range(1, task_count + 1))

    with ExitStack() as stack:
        spool = Path()
        if request.across_participants:
            # A cluster's workers share the recordings' drive, but not the temporary folder.
            place = files[0].parent if scheduler else None
            spool = Path(stack.enter_context(tempfile.TemporaryDirectory("", ".myocue-", place)))
        count = 1 if plugins.only_in_this_process() else min(jobs or joblib.cpu_count(), task_count)
        pool = stack.enter_context(
            workers.cluster(scheduler, files) if scheduler else workers.local(count)
        )

        def run(tasks: Iterable[Callable[[], T]]) -> Iterator[T]:
            for result in pool.run(tasks):
                on_progress(COMPUTING_FRACTION * next(done) / task_count)
                yield result

        if request.across_participants:
            outcomes = _across(cohort, choices, spool, run)
        else:
            outcomes = run(partial(within.score_recording, path, choices) for path in files)
        scores, left_out = _rows(cohort, outcomes)

    if not scores:
        first = left_out[0]
        raise MyocueError(f"Nothing could be scored. {first['file']}: {first['reason']}")
    written, results = render(cohort, choices[0].config(), scores, left_out)
    write_folder(folder, written, overwrite)
    on_progress(1.0)
    return ComparisonResult(folder / REPORT, results)


def _label(features: Sequence[str]) -> str:
    return "+".join(features).lower()


def _read_cohort(paths: Sequence[Path]) -> Cohort:
    """Open every file before any long work, and refuse a recording that is named twice."""
    if not paths:
        raise MyocueError("Choose at least one recording to compare decoders on.")
    infos = []
    seen: dict[object, Path] = {}
    for path in paths:
        with Recording(path) as recording:
            infos.append(RecordingInfo.of(recording))
            # The code is left out: a copy under another code would be trained on and tested.
            streams = recording.streams.values()
            samples = tuple((len(s), hash(s.read(0, 4096).tobytes())) for s in streams)
        if samples in seen:
            raise MyocueError(f"{path} holds the same samples as {seen[samples]}. Name only one.")
        seen[samples] = path
    return Cohort(tuple(infos))


def _require_poolable(cohort: Cohort) -> None:
    if len(cohort.participants) < 2:
        raise MyocueError(
            f"Every recording is of {cohort.participants[0]}, and training across people needs two "
            "participants or more. Add recordings, or import them with their own --participant."
        )
    with_emg = [(info, info.emg) for info in cohort.recordings if info.emg]
    described = [
        f"{len(emg.channels)} {'envelopes' if info.is_envelope else 'raw EMG channels'} "
        f"in {kinds_of_unit(emg) or 'no unit'}"
        for info, emg in with_emg
    ]
    for (info, emg), signal in zip(with_emg, described, strict=True):
        first, first_emg = with_emg[0]
        if signal != described[0] or abs(emg.rate_hz / first_emg.rate_hz - 1) > RATE_TOLERANCE:
            raise MyocueError(
                f"{first.path} has {described[0]} at {first_emg.rate_hz:g} Hz, and {info.path} has "
                f"{signal} at {emg.rate_hz:g} Hz. Training across people needs the same equipment."
            )


def _across(
    cohort: Cohort,
    choices: Sequence[DecoderRequest],
    spool: Path,
    run: Callable[..., Iterator[Any]],
) -> Iterator[list[Outcome]]:
    infos = cohort.recordings
    stems = (spool / str(number) for number in range(len(infos)))
    saved: list[list[across.Saved]] = list(
        run(
            partial(across.save_datasets, i.path, choices, s)
            for i, s in zip(infos, stems, strict=True)
        )
    )

    def task(held_out: int, choice: int) -> Callable[[], Outcome]:
        others: dict[str, list[across.Saved]] = {}
        for info, own in zip(infos, saved, strict=True):
            if info.participant != infos[held_out].participant:
                others.setdefault(info.participant, []).append(own[choice])
        return partial(across.score_held_out, saved[held_out][choice], others)

    outcomes = run(task(i, k) for i in range(len(infos)) for k in range(len(choices)))
    for _ in infos:
        yield [next(outcomes) for _ in choices]


def _rows(cohort: Cohort, outcomes: Iterable[list[Outcome]]) -> tuple[list[Json], list[Json]]:
    """Return a row for each score, and a row for each score that could not be computed."""
    scores = []
    left_out = []
    for info, own in zip(cohort.recordings, outcomes, strict=True):
        for config, outcome in own:
            row = {
                "participant": info.participant,
                "file": info.path.name,
                "features": _label(config.features),
                "model": config.model,
            }
            if isinstance(outcome, str):
                left_out.append(row | {"reason": outcome})
            else:
                measures = {key: value for key, value in outcome.items() if key not in _PICTURES}
                scores.append(row | measures | {"simulated": info.simulated})
    return scores, left_out
