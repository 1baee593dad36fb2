"""A controller and a step that myocue knows nothing of, as a lab might write them."""

from contextlib import contextmanager
from typing import ClassVar, Literal

import numpy as np

import myocue
from myocue.control.base import ControlTask
from myocue.core.metrics import Metric
from myocue.core.records import Summary
from myocue.core.scenes import Scene
from myocue.core.streams import ACTIVATION
from myocue.runtime.service import serve
from myocue.steps import KINDS, StepTraits, register_step
from myocue.steps.base import TrialSpec, counting_down
from myocue.steps.closed_loop import ClosedLoopStep
from myocue.system import plugins


def nearest_pattern(setup, threshold=0.15):
    """Activate the movement whose MVC has the most similar pattern over the channels."""
    patterns = np.array([setup.mvc_mv[movement] for movement in setup.movements])
    sizes = np.linalg.norm(patterns, axis=1)

    def update(observation):
        along = patterns @ observation.envelope_mv / sizes
        best = int(along.argmax())
        effort = along[best] / sizes[best]
        return {setup.movements[best]: effort} if effort > threshold else {}

    return update


class SqueezeStep(ClosedLoopStep):
    TITLE: ClassVar[str] = "Squeeze"
    BRIEFING: ClassVar[str] = "The participant closes the hand."
    traits: ClassVar[StepTraits] = StepTraits(closes_loop=True, is_test=True)
    metrics: ClassVar[tuple[Metric, ...]] = (
        Metric("time_on", "Time switched on", "%", "higher", 0, primary=True),
    )

    kind: Literal["squeeze"]

    def control_task(self, trial=None):
        return ControlTask(("hand_close",), (("hand_close", ""),))

    def plan(self, rng, cap):
        return [TrialSpec({"movement": "hand_close", "repetition": r}, 3.0, 1.0) for r in (1, 2)]

    def run(self, trial, context, earlier):
        for countdown in counting_down(context, trial.duration_s):
            yield Scene("Squeeze", cue=trial.cue(), countdown=countdown, test=True)

    def assess(self, trial, clip, setup):
        return {"time_on": float(clip.samples(ACTIVATION).any(axis=1).mean())}

    def summarise(self, attempts, setup):
        time_on = float(np.mean([attempt.outcome["time_on"] for attempt in attempts]))
        return Summary(f"On for {100 * time_on:.0f} % of the time", {"time_on": time_on})


PROTOCOL = """
title = "Toys"
controller = "nearest"
controller_settings = { threshold = 0.18 }
[equipment]
emg = { channels = ["A", "B", "C", "D", "E", "F", "G", "H"], rate_hz = 1000 }
[[steps]]
kind = "mvc"
movements = ["hand_open", "hand_close", "wrist_flexion", "wrist_extension"]
duration_s = 2
rest_s = 0.6
[[steps]]
kind = "squeeze"
[[steps]]
kind = "fitts"
dwell_s = 0.5
timeout_s = 15
rest_s = 0.5
ring = { targets = 3, distances = [0.7], widths = [0.3] }
controls = { up = "wrist_extension", down = "wrist_flexion", left = "hand_close", right = "hand_open" }
"""  # noqa: E501


@contextmanager
def installed():
    myocue.register_controller("nearest", nearest_pattern, label="Nearest pattern", needs_mvc=True)
    register_step(SqueezeStep)
    try:
        yield
    finally:
        del KINDS["squeeze"]
        plugins.forget()


def serve_with_toys(*arguments):
    """The recording process starts afresh, so it has to install them too."""
    with installed():
        serve(*arguments)
