"""Cued surface-EMG experiments.

The names in `__all__` are the public interface, as docs/python-api.md describes it. Every submodule
is internal and may change. Importing this package loads no Qt, no driver and not even numpy.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any, Literal

from myocue._version import __version__
from myocue.core.errors import MyocueError

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Sequence
    from os import PathLike

    from numpy.typing import ArrayLike, NDArray

    from myocue.core.arrays import Floats
    from myocue.core.records import Event
    from myocue.runtime.offline_decoding import FittedDecoder
    from myocue.storage.reader import Recording, Stream, Trial

__all__ = [
    "Event",
    "FittedDecoder",
    "MyocueError",
    "Recording",
    "Stream",
    "Trial",
    "__version__",
    "evaluate",
    "extract_features",
    "extract_windows",
    "fit",
    "open",
    "register_controller",
    "register_feature",
    "register_model",
]

_TYPES = {
    "Event": "myocue.core.records",
    "FittedDecoder": "myocue.runtime.offline_decoding",
    "Recording": "myocue.storage.reader",
    "Stream": "myocue.storage.reader",
    "Trial": "myocue.storage.reader",
}

if not TYPE_CHECKING:  # A type checker would otherwise accept any misspelt name.

    def __getattr__(name: str) -> type:
        if name not in _TYPES:
            raise AttributeError(f"module 'myocue' has no attribute {name!r}")
        return getattr(importlib.import_module(_TYPES[name]), name)

    def __dir__() -> list[str]:
        return list(__all__)


def open(path: str | PathLike[str]) -> Recording:
    """Open a recording for reading. Use it in a `with` block, or close it."""
    from myocue.storage.reader import Recording

    return Recording(path)


def extract_features(
    samples: ArrayLike,
    rate_hz: float,
    features: str | Sequence[str] = "hudgins",
    window_ms: float = 200.0,
    step_ms: float = 100.0,
) -> Floats:
    """Samples x channels in millivolts in, windows x features out. No filter is applied."""
    from myocue.dsp.extraction import extract

    return extract(samples, rate_hz, features, window_ms, step_ms)


def extract_windows(
    recording: Recording,
    features: str | Sequence[str] | None = "hudgins",
    window_ms: float = 200.0,
    step_ms: float = 100.0,
    *,
    target: Literal["movement", "force", "angles"] = "movement",
    trials: Iterable[Trial] | None = None,
    group_by: str = "row",
) -> tuple[Floats, NDArray[Any], NDArray[Any]]:
    """`X, y, groups` for scikit-learn, from the filtered EMG, as myocue itself trains on it.

    `X` is windows x features or, with `features=None`, windows x channels x samples in
    millivolts. `y` is each window's movement, mean force or joint angles. `groups` is the
    `group_by` column of each window's trial: split by it, since a trial's windows overlap. By
    default, `trials` are the accepted example trials of the first arm.
    """
    from myocue.exchange.exporting import windows

    pipeline = windows.feature_pipeline(recording, features, window_ms, step_ms, target)
    return windows.labelled_windows(recording, pipeline, trials, group_by)


def evaluate(
    recording: Recording,
    features: str | Sequence[str] | None = None,
    model: str | None = None,
    window_ms: float = 200.0,
    step_ms: float = 100.0,
    *,
    target: str = "movement",
) -> dict[str, Any]:
    """Cross-validate a decoder on whole trials, and return what `myocue evaluate --json` prints.

    With no `features` or `model`, the recommended ones for `target` are used.
    """
    from myocue.learning.decoder_request import DecoderRequest
    from myocue.runtime.offline_decoding import evaluate_recording

    return evaluate_recording(
        recording, DecoderRequest(features, model, window_ms, step_ms, target)
    )


def fit(
    recording: Recording,
    features: str | Sequence[str] | None = None,
    model: str | None = None,
    window_ms: float = 200.0,
    step_ms: float = 100.0,
    *,
    target: str = "movement",
    trials: Iterable[Trial] | None = None,
) -> FittedDecoder:
    """Train a decoder on `trials`, by default those that `evaluate` uses."""
    from myocue.learning.decoder_request import DecoderRequest
    from myocue.runtime.offline_decoding import FittedDecoder

    choice = DecoderRequest(features, model, window_ms, step_ms, target)
    return FittedDecoder(recording, choice, trials)


def register_feature(name: str, function: Callable[[Floats, float], ArrayLike]) -> None:
    """Add a feature that can be named wherever a built-in one can.

    `function(windows, rate_hz)` takes windows x channels x samples, in millivolts, and returns
    windows x columns. A window's values must not depend on the other windows.
    """
    from myocue.dsp.features import KNOWN_FEATURES
    from myocue.system import plugins

    plugins.register("feature", name, function, KNOWN_FEATURES)


def register_model(name: str, factory: Callable[[], Any]) -> None:
    """Add a model. `factory()` returns a new scikit-learn classifier or regressor."""
    from myocue.learning.models import CLASSIFIERS, REGRESSORS
    from myocue.system import plugins

    plugins.register("model", name, factory, (*CLASSIFIERS, *REGRESSORS))


def register_controller(
    name: str, factory: Callable[..., Any], *, label: str = "", needs_mvc: bool = False
) -> None:
    """Add a controller that a protocol can choose with `controller = NAME`.

    `factory(setup, **controller_settings)` is called before a step, and returns a function. That
    function receives an observation about every 20 ms, and returns a dictionary of activations
    from 0 to 1 by movement. `label` is the name on screens. With `needs_mvc`, every movement of
    the step must have an MVC.
    """
    from myocue.control import plugin_controller

    plugin_controller.register_controller(name, factory, label=label, needs_mvc=needs_mvc)
