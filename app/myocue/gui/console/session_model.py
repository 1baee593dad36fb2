"""The console's copy of the session's state, updated from the recording process."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from myocue.control import CONTROLLERS
from myocue.core.arrays import Json
from myocue.core.commands import Action, Frame, Phase
from myocue.core.ledger import Attempt, Ledger
from myocue.core.movements import Vocabulary
from myocue.core.records import Event, Header, Result
from myocue.core.streams import ENVELOPE
from myocue.core.tuning import Tuning
from myocue.gui.plots.live_buffer import LiveBuffer
from myocue.gui.plots.model import SignalViewModel
from myocue.gui.plots.source import EVENT_MARKERS, Marker
from myocue.gui.results.parts import ResultViewContext
from myocue.runtime.messages import Instruction, Status, Update
from myocue.steps import StepTraits, traits_of


class SessionModel:
    def __init__(
        self, header: Header, frame: Frame, status: Status, send: Callable[[Instruction], None]
    ) -> None:
        self.header = header
        self.frame = frame
        self.status = status
        self.send = send
        self.words = Vocabulary.from_json(header.session, header.protocol_file)
        self.result_context = ResultViewContext(self.words, send)
        self.ledger = Ledger()
        self.results: dict[str, Result] = {}
        self.events: list[Event] = []
        self.ledger_version = 0
        """Rises whenever an attempt begins, ends or changes its status."""
        self.open_attempt: Attempt | None = None
        """The attempt that is being recorded."""
        self.tick_s = 1 / next(info.rate_hz for info in header.streams if info.name == ENVELOPE)
        self.signals = LiveBuffer.for_session(header)
        self.signal_model = SignalViewModel(self.signals)
        names = header.session["emg_names"]
        # As in the placement diagram: seen from the hand, a right arm's sites run anticlockwise.
        turn = -1 if header.session["side"] == "right" else 1
        self.signal_model.angles_deg = {
            names[name]: turn * site["around_deg"]
            for name, site in header.session["placement"].items()
            if name in names
        }

    def apply(self, update: Update) -> None:
        self.frame = update.frame or self.frame
        self.status = update.status or self.status
        for record in update.records:
            if isinstance(record, Attempt):
                self._enter(record)
            elif isinstance(record, Result):
                self.results[record.step] = record
            elif isinstance(record, Event):
                self.events.append(record)
                if record.kind in EVENT_MARKERS:
                    self.signals.mark(Marker.of_event(record, self.words.label))
        self.signals.add(update.blocks)
        if self.frame.phase != Phase.ACTIVE:
            self.open_attempt = None
        if (attempt := self.open_attempt) is not None and not self.traits.trains:
            stop_s = max(attempt.start_s, self.frame.time_s)
            self._mark(replace(attempt, status="accepted", stop_s=stop_s))

    def _enter(self, attempt: Attempt) -> None:
        self.ledger.enter(attempt)
        self.ledger_version += 1
        under_way = attempt.status == "interrupted" and not attempt.outcome
        self.open_attempt = attempt if under_way else None
        if not traits_of(attempt.kind).trains:
            for own in self.ledger.of(attempt.step, attempt.trial):
                self._mark(own)

    def _mark(self, attempt: Attempt) -> None:
        condition = self.result_context.trial(dict(attempt.labels))
        self.signals.mark(Marker.of_attempt(attempt, condition))

    @property
    def step(self) -> Json:
        """The current step's settings."""
        name = self.frame.steps[self.frame.step].name
        steps: list[Json] = self.header.session["steps"]
        return next(step for step in steps if step["name"] == name)

    @property
    def traits(self) -> StepTraits:
        return traits_of(self.step["kind"])

    @property
    def controller_has_sites(self) -> bool:
        controller = CONTROLLERS.get(self.step.get("controller") or "")
        return controller is not None and controller.HAS_SITES

    @property
    def preset_tuning(self) -> Tuning:
        """The tuning that the protocol gives the current step."""
        return Tuning.model_validate(self.step.get("tuning") or self.header.session["tuning"])

    @property
    def result(self) -> Result | None:
        return self.results.get(self.step["name"])

    @property
    def side(self) -> str:
        right = (self.header.session["side"] == "right") == (self.step["side"] == "same")
        return "right" if right else "left"

    @property
    def is_cueing(self) -> bool:
        """Whether the participant is following the screen."""
        return self.frame.phase in (Phase.REST, Phase.PREPARE, Phase.ACTIVE)

    @property
    def has_failed(self) -> bool:
        """Whether the result on show is that of a step that did not pass."""
        result = self.result
        return self.frame.phase == Phase.REVIEW and result is not None and not result.summary.passed

    def command(self, action: Action, **changes: Any) -> None:
        """Send the command for `action`, if the latest frame offers one, with these fields set."""
        if command := self.frame.commands.get(action):
            self.send(replace(command, **changes))
