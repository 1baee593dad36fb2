"""What the participant will see, for any moment of any trial."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QSlider, QWidget

from myocue.core.movements import Vocabulary
from myocue.core.scenes import REST, Cue, Scene
from myocue.gui import widgets
from myocue.gui.editor.form import ELECTRODES, GENERAL, Section
from myocue.gui.participant_view.view import POSE_S, SceneView
from myocue.gui.placement import Diagram, Electrode
from myocue.protocol.plan import PlannedStep
from myocue.protocol.preview import preview_length_s, scene_at
from myocue.protocol.review import DraftCheck

TENTHS = 10


def _slider(name: str) -> QSlider:
    slider = QSlider(Qt.Orientation.Horizontal)
    slider.setAccessibleName(name)
    return slider


class Preview(QWidget):
    """Shows the chosen step's trials, or for other sections the protocol's movements."""

    def __init__(self) -> None:
        super().__init__()
        self.stage = SceneView(Vocabulary({}, {}))
        self.stage.is_animated = True
        animation = QTimer(self, interval=round(1000 * POSE_S))
        animation.timeout.connect(self.stage.advance_cue)
        animation.start()
        self._which = _slider("Trial to preview")
        self._moment = _slider("Moment to preview")
        self._which_is = widgets.label("", "small")
        self._moment_is = widgets.label("", "small")
        self._which_is.setMinimumWidth(1)
        self._planned: PlannedStep | None = None
        self._movements: list[str] = []
        self._section: Section | None = None
        self._which.valueChanged.connect(self._draw)
        self._moment.valueChanged.connect(self._draw)
        sliders = self._which_is, self._which, self._moment_is, self._moment
        heading = widgets.label("The participant's screen", "strong")
        self._screen = widgets.card(heading, self.stage, *sliders, gap=6)
        self._electrodes = widgets.WidgetHolder()
        self.setLayout(widgets.column(self._screen, self._electrodes))

    def resizeEvent(self, event: object) -> None:
        self.stage.setFixedHeight(round(self.width() * 0.58))

    def follow(self, review: DraftCheck, section: Section, movement: str = "") -> None:
        """Show `section` of a checked draft. `movement` is the one being edited, if any."""
        diagram = _diagram(review) if section == ELECTRODES else None
        self._screen.setVisible(diagram is None)
        self._electrodes.hold(diagram)
        self.stage.words = review.words
        self._planned = review.steps[section] if isinstance(section, int) else None
        self._movements = [] if isinstance(section, int) else _movements_of(review, section)
        count = len(self._planned.trials if self._planned else self._movements)
        fresh = section != self._section
        self._section = section
        self._which.blockSignals(True)
        self._which.setRange(0, max(0, count - 1))
        self._which.setVisible(count > 1)
        self._which_is.setVisible(count > 1)
        if movement in self._movements:
            self._which.setValue(self._movements.index(movement))
        elif fresh:
            trials = self._planned.trials if self._planned else ()
            self._which.setValue(next((i for i, t in enumerate(trials) if t.movement != REST), 0))
        self._which.blockSignals(False)
        self._draw(fresh=fresh)

    def _draw(self, value: int = 0, *, fresh: bool = False) -> None:
        index = self._which.value()
        words = self.stage.words
        planned = self._planned
        self._moment.setVisible(planned is not None)
        self._moment_is.setVisible(planned is not None)
        if planned is not None:
            trial = planned.trials[index]
            self._moment.blockSignals(True)
            self._moment.setRange(
                -int(TENTHS * trial.prepare_s), int(TENTHS * preview_length_s(trial))
            )
            if fresh:
                self._moment.setValue(self._moment.maximum() // 2)
            self._moment.blockSignals(False)
            at_s = self._moment.value() / TENTHS
            self._which_is.setText(f"Trial {trial.number} of {len(planned.trials)}")
            self._moment_is.setText(f"{abs(at_s):g} s {'before' if at_s < 0 else 'after'} its cue")
            self.stage.show_scene(scene_at(planned, trial, words, at_s))
        elif self._movements:
            movement = self._movements[index]
            self._which_is.setText(f"Movement {index + 1} of {len(self._movements)}")
            hint = words.say("keep_still" if movement == REST else "hold")
            self.stage.show_scene(Scene(words.cue(movement), hint, Cue(movement)))
        else:
            self.stage.show_scene(Scene("No preview", "Fix this step's error to see it"))


def _diagram(review: DraftCheck) -> QWidget | None:
    if review.settings is None:
        return None
    channels = review.settings.equipment.emg.channels
    sites = [(n, review.settings.placement.get(name)) for n, name in enumerate(channels, start=1)]
    diagram = Diagram([Electrode(n, s.part, s.around_deg) for n, s in sites if s], "right")
    diagram.setFixedHeight(300)
    names = "   ".join(f"{n}\N{NO-BREAK SPACE}{name}" for n, name in enumerate(channels, start=1))
    return widgets.card(diagram, widgets.label(widgets.shortened(names, 300), "small", wrap=True))


def _movements_of(review: DraftCheck, section: Section) -> list[str]:
    settings = review.settings
    own = (
        [*([settings.picture] if section == GENERAL else []), *settings.movements]
        if settings
        else []
    )
    steps = (planned.step for planned in review.steps if planned)
    used = [name for step in steps for names in step.movements_used().values() for name in names]
    return list(dict.fromkeys([*own, *used, REST]))
