"""How the windows show each kind of step. No other part of the GUI names a kind.

A kind with no row gets a default console panel and result view, built from its metrics.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QWidget

from myocue.core import scenes
from myocue.core.arrays import Json
from myocue.core.movements import Vocabulary
from myocue.gui.console import effort_panels, panels
from myocue.gui.console.control_panel import ControlPanel
from myocue.gui.console.fatigue_panel import FatiguePanel
from myocue.gui.console.panels import Panel
from myocue.gui.console.question_panel import QuestionPanel
from myocue.gui.console.session_model import SessionModel
from myocue.gui.console.sites_panel import SitesPanel
from myocue.gui.participant_view.dive import paint_dive
from myocue.gui.participant_view.effort import paint_gauge, paint_trace
from myocue.gui.participant_view.plane import paint_plane
from myocue.gui.participant_view.prosthesis import paint_prosthesis
from myocue.gui.participant_view.rating import paint_rating
from myocue.gui.participant_view.reach import paint_reach
from myocue.gui.participant_view.sites import paint_joint_choice
from myocue.gui.results import control, recording, sites, testing, training
from myocue.gui.results.decoder_check import DecoderChoicePanel, decoder_check_view
from myocue.gui.results.fatigue import fatigue_view
from myocue.gui.results.parts import ResultViewContext, metrics_view
from myocue.gui.results.questionnaire import questionnaire_view


@dataclass(frozen=True)
class FigureView:
    """How one type of a scene's figure is drawn on the participant's screen."""

    figure_type: type
    paint: Callable[[QPainter, QRectF, Any, Vocabulary], None]
    width_fraction: float
    """The figure's part of the width when the cue's arm is beside it."""


def default_panel(session: SessionModel) -> Panel:
    """Choose the panel of a kind that has none of its own, from its traits."""
    if session.traits.open_ended and session.controller_has_sites:
        return SitesPanel(session)
    return ControlPanel(session) if session.traits.closes_loop else panels.ScorePanel(session)


@dataclass(frozen=True)
class StepViews:
    """The views of one kind of step."""

    panel: Callable[[SessionModel], Panel] = default_panel
    """What the clinician watches while the step runs."""
    result: Callable[[Json, ResultViewContext], QWidget] = metrics_view
    figure: FigureView | None = None
    """The figure that the kind's scenes introduce. Any other kind may use it too."""
    panel_after: Callable[[SessionModel], Panel | None] = lambda session: None
    """Shown under the result, for trying it at once."""
    result_is_wide: bool = True
    """False for a result of a few bars or rows, which leaves more room to the signals."""


GAUGE = FigureView(scenes.Gauge, paint_gauge, 0.26)
TRACE = FigureView(scenes.Trace, paint_trace, 0.66)
PLANE = FigureView(scenes.Plane, paint_plane, 0.7)
REACH = FigureView(scenes.Reach, paint_reach, 0.7)
PROSTHESIS = FigureView(scenes.Prosthesis, paint_prosthesis, 0.5)
JOINT_CHOICE = FigureView(scenes.JointChoice, paint_joint_choice, 0.7)
DIVE = FigureView(scenes.Dive, paint_dive, 0.7)
RATING_SCALE = FigureView(scenes.RatingScale, paint_rating, 1.0)

STEP_VIEWS: dict[str, StepViews] = {
    "check": StepViews(effort_panels.CheckPanel, recording.check_view),
    "mvc": StepViews(effort_panels.MvcPanel, recording.mvc_view, result_is_wide=False),
    "track": StepViews(effort_panels.TrackingPanel, recording.track_view, TRACE),
    "cued": StepViews(effort_panels.MatrixPanel, recording.cued_view, GAUGE),
    "reach": StepViews(effort_panels.ReachPanel, recording.reach_view, REACH),
    "train": StepViews(panels.TrainingPanel, training.train_view, None, panels.estimate_panel),
    "adapt": StepViews(panels.TrainingPanel, decoder_check_view, None, DecoderChoicePanel),
    "practice": StepViews(result=control.practice_view, figure=PROSTHESIS, result_is_wide=False),
    "recognition": StepViews(
        result=testing.recognition_view, figure=PROSTHESIS, result_is_wide=False
    ),
    "fitts": StepViews(result=testing.fitts_view, figure=PLANE),
    "motion": StepViews(result=control.motion_view, figure=PROSTHESIS),
    "tac": StepViews(result=control.tac_view, figure=PROSTHESIS),
    "sites": StepViews(effort_panels.CheckPanel, sites.sites_view, result_is_wide=False),
    "exercise": StepViews(SitesPanel, sites.exercise_view, JOINT_CHOICE, result_is_wide=False),
    "game": StepViews(panels.ScorePanel, sites.game_view, DIVE, result_is_wide=False),
    "fatigue": StepViews(FatiguePanel, fatigue_view, GAUGE),
    "questionnaire": StepViews(
        QuestionPanel, questionnaire_view, RATING_SCALE, result_is_wide=False
    ),
}


def views_of(kind: str) -> StepViews:
    return STEP_VIEWS.get(kind, StepViews())


def figure_view(figure: object) -> FigureView | None:
    """Return how to draw a scene's figure, or None if no kind of step declares its type."""
    declared = (views.figure for views in STEP_VIEWS.values())
    return next((view for view in declared if view and type(figure) is view.figure_type), None)
