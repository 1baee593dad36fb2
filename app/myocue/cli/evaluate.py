"""`myocue evaluate`"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from myocue.cli.common import (
    add_json,
    print_json,
    print_table,
    progress,
    say,
    whole_number,
)
from myocue.cli.decoder_options import add_window_options
from myocue.core.arrays import Json
from myocue.core.errors import MyocueError
from myocue.dsp.emg_merge import left_out
from myocue.learning.decoder_config import DecoderConfig
from myocue.learning.decoder_request import DecoderRequest, RequestError
from myocue.learning.transfer import TrialSet, evaluate_transfer
from myocue.runtime.offline_decoding import CONFIG_KEYS, cross_validate, trial_set, with_settings
from myocue.storage.reader import Recording

EXAMPLE = "myocue evaluate P01.h5 --features hudgins --model lda"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a recording")
    parser.add_argument(
        "--features", metavar="SET", help="such as hudgins, or rms,wl (default: the recommended)"
    )
    parser.add_argument(
        "--model", metavar="NAME", help="such as lda, svm, mlp or ridge (default: the recommended)"
    )
    add_window_options(parser)
    parser.add_argument(
        "--train",
        action="append",
        default=[],
        metavar="FACTOR=VALUE",
        help="train only on these trials",
    )
    parser.add_argument(
        "--test",
        action="append",
        default=[],
        metavar="FACTOR=VALUE",
        help="test only these trials",
    )
    parser.add_argument(
        "--model-from",
        type=Path,
        metavar="EARLIER.h5",
        help="train on this earlier recording, and test on FILE",
    )
    parser.add_argument(
        "--recalibrate",
        type=whole_number(0, 1000),
        default=0,
        metavar="N",
        help="with --model-from: adapt with FILE's first N repetitions, and test the others",
    )
    parser.add_argument(
        "--ring",
        action="store_true",
        help="with --model-from: the channels lie in order round the limb, and may have turned",
    )
    parser.add_argument(
        "--grid",
        action="append",
        default=[],
        metavar="FACTOR",
        help="also train at each level of this factor, such as effort, and test at every level",
    )
    add_json(parser)


def _levels(pairs: list[str], flag: str) -> dict[str, list[str]]:
    levels: dict[str, list[str]] = {}
    for pair in pairs:
        factor, _, value = pair.partition("=")
        if not factor or not value:
            raise MyocueError(f"{flag} {pair}: write FACTOR=VALUE, such as orientation=neutral.")
        levels.setdefault(factor, []).append(value)
    return levels


def run(options: argparse.Namespace) -> None:
    choice = DecoderRequest(**{key: getattr(options, key) for key in CONFIG_KEYS})
    try:
        choice.config()
    except RequestError as error:
        raise error.as_flag() from None
    if options.model_from is None and (options.recalibrate or options.ring):
        raise MyocueError("--recalibrate and --ring need an earlier recording. Add --model-from.")
    if options.model_from is not None and options.grid:
        raise MyocueError("--grid works within one recording. Remove it, or --model-from.")
    with Recording(options.file) as recording, progress("Evaluating") as on_progress:
        tests = trial_set(recording, _levels(options.test, "--test"))
        config = choice.config(tests)
        score = _cross_validate if options.model_from is None else _transfer
        scores = score(options, tests, config, on_progress)
        simulated = recording.simulated or scores.get("simulated", False)
        if unused := left_out(tests.source):
            say(f"Only the first device's EMG is decoded in this file, not {', '.join(unused)}.")
    scores = with_settings(scores, config, simulated)
    print_json(scores) if options.json else _print(scores)


def _cross_validate(
    options: argparse.Namespace,
    tests: TrialSet,
    config: DecoderConfig,
    on_progress: Callable[[float], None],
) -> Json:
    train_only = _levels(options.train, "--train")
    grids = list(dict.fromkeys(options.grid))
    return cross_validate(tests, config, train_only, grids, on_progress)


def _transfer(
    options: argparse.Namespace,
    tests: TrialSet,
    config: DecoderConfig,
    on_progress: Callable[[float], None],
) -> Json:
    with Recording(options.model_from) as recording:
        earlier = trial_set(recording, _levels(options.train, "--train"))
        if options.model_from.samefile(options.file):
            earlier = replace(earlier, source=tests.source)
        scores = evaluate_transfer(
            earlier,
            tests,
            config,
            recalibrate=options.recalibrate,
            is_ring=options.ring,
            on_progress=on_progress,
        )
        return {**scores, "model_from": earlier.name, "simulated": recording.simulated}


def _print(scores: Json) -> None:
    print(
        f"Features: {' + '.join(scores['features'])}; "
        f"{'classifier' if scores['target'] == 'movement' else 'regressor'}: {scores['model']}; "
        f"{scores['window_ms']:g} ms windows every {scores['step_ms']:g} ms"
    )
    print(f"{scores['examples']} windows of {scores['trials']} trials, {scores['validation']}")
    if scores["target"] == "movement":
        print(f"Accuracy           {100 * scores['accuracy']:.1f} %")
        print(f"Balanced accuracy  {100 * scores['balanced_accuracy']:.1f} %")
        if confused := scores["most_confused"]:
            print(f"Most confused      {' and '.join(confused['pair'])}")
    elif "r2" in scores:
        _print_angles(scores)
    else:
        for name in ("rmsd", "pcc", "nmse"):
            value = scores[name]
            print(f"{name.upper():5} {'undefined' if value is None else format(value, '.3f')}")
    for factor, grid in scores.get("grids", {}).items():
        _print_grid(factor, grid)
    if "ring" in scores:
        _print_ring(scores)
    if untrained := scores.get("untrained_movements"):
        print(f"Not trained, and so counted as errors: {', '.join(untrained)}.")
    if skipped := scores["folds_left_out"]:
        total = skipped + scores["folds"]
        print(f"Left out for too little to train or test on: {skipped} of {total} folds.")
    if scores.get("side"):
        print(f"Only the trials of one side were scored: {scores['side']}.")
    for channel, count in scores.get("overloads", {}).items():
        print(f"Overload values on {channel}, treated as missing: {count}.")
    if scores["dead_channels"]:
        print(f"No signal on {', '.join(scores['dead_channels'])}.")
    if scores["simulated"]:
        print("The participant was simulated, so this says nothing of the method on people.")


def _print_angles(scores: Json) -> None:
    rows = [("R², mean", scores["r2"]), *scores["r2_by_channel"].items()]
    print_table([(name, "constant" if r2 is None else f"{r2:.3f}") for name, r2 in rows])
    if scores["angles_from"] == "cues":
        print("No angles were measured, so the targets are the joints that each trial cued.")
    if (accuracy := scores.get("combined_accuracy")) is not None:
        print(f"Combined movements, with exactly the cued joints moving: {100 * accuracy:.0f} %")


def _print_ring(scores: Json) -> None:
    ring = scores["ring"]
    turn = f"turned by {ring['degrees']:.0f}°" if ring["degrees"] else "not turned"
    print(f"The ring is {'reversed and ' * ring['reversed']}{turn}.")
    if not scores["recalibration_trials"]:
        print("The turn and an offset were estimated from the test windows, without their labels.")


def _print_grid(factor: str, grid: Json) -> None:
    """Print a grid as balanced accuracy, since levels seldom hold each movement equally often."""
    is_regression = grid["measure"] != "accuracy"
    cells, style, scale = (
        (grid["cells"], ".3f", 1) if is_regression else (grid["balanced_cells"], ".1f", 100)
    )
    levels = [f"{level:g}" if isinstance(level, float) else str(level) for level in grid["levels"]]
    rows = [
        [name, *("-" if value is None else format(scale * value, style) for value in row)]
        for name, row in zip([*levels, "all"], cells, strict=True)
    ]
    measure = {"rmsd": "RMSD", "r2": "R²"}.get(grid["measure"], "Balanced accuracy (%)")
    print(f"\n{measure} by {factor}: trained at (rows), tested at (columns)")
    print_table([["", *levels], *rows], indent="  ")
