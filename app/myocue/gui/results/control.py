"""Results of free practice, the Motion Test and the Target Achievement Control test."""

import numpy as np
from PySide6.QtWidgets import QLabel, QWidget

from myocue.control import controller_label
from myocue.core.arrays import Json
from myocue.core.tuning import Tuning
from myocue.gui import widgets
from myocue.gui.charts import Plot
from myocue.gui.diagrams import Bars
from myocue.gui.results.parts import ResultViewContext, number, percent, tabs, tiles
from myocue.gui.theme import colours
from myocue.steps import readings_in

PUBLISHED = (
    "selection_time_with_window_s",
    "completion_time_with_window_s",
    "selection_time_from_rest_s",
    "completion_time_from_rest_s",
    "accuracy_completed",
    "path_efficiency_euclidean",
    "completion_time_from_onset_s",
    "completion_time_with_timeouts_s",
)


def tuning_line(scores: Json, context: ResultViewContext) -> QLabel:
    """Say which controller the scores were reached with, and how it was set."""
    tuning = Tuning.model_validate(scores.get("tuning", {}))
    parts = [controller_label(scores.get("controller"))]
    if "switches" in scores:
        parts.append(f"Switches: {scores['switches']}, and {scores['failed_switches']} failed")
    for site in scores.get("sites", ()):
        levels = ", ".join(f"{key} {percent(site[key])}" for key in ("on", "off", "maximum"))
        parts.append(f"{site['channel']}: {levels}, gain × {site['gain']:g}")
    tuning = tuning.model_copy(update={"sites": {}})
    if "sites" not in scores or tuning.gains:
        parts.append(f"Tuning: {tuning.in_words(context.words)}")
    return widgets.label(". ".join(parts) + ".", "small", wrap=True)


def practice_view(scores: Json, context: ResultViewContext) -> QWidget:
    bars = [
        (
            context.words.label(name),
            used["share"],
            f"{percent(used['share'])} of the time"
            + (f", {percent(used['confidence'])} confidence" if used["confidence"] else ""),
        )
        for name, used in scores["by_movement"].items()
    ]
    figures = {
        "Decisions": str(scores["decisions"]),
        "Rejected for low confidence": percent(scores["rejected_share"]),
    }
    used = tabs({"Movements made": Bars("Movements made", bars)})
    return widgets.panel(
        widgets.column(tiles(figures), (used, 1), tuning_line(scores, context), gap=8)
    )


def motion_view(scores: Json, context: ResultViewContext) -> QWidget:
    figures = {
        "Completion rate": percent(scores["completion_rate"]),
        "Selection time": number(scores["selection_time_s"], 2, "s"),
        "Completion time": number(scores["completion_time_s"], 2, "s"),
        "Real-time accuracy": percent(scores["accuracy"]),
    }
    rows = [
        (
            context.words.label(name),
            f"{own['completed']} of {own['trials']}",
            number(own["selection_time_s"], 2, "s"),
            number(own["completion_time_s"], 2, "s"),
            percent(own["accuracy"]),
        )
        for name, own in scores["by_movement"].items()
    ]
    headings = ("Movement", "Completed", "Selection", "Completion", "Accuracy")
    return _test_view(
        "motion", scores, context, figures, widgets.table("By movement", headings, rows)
    )


def tac_view(scores: Json, context: ResultViewContext) -> QWidget:
    figures = {
        "Completion rate": percent(scores["completion_rate"]),
        "Completion time": number(scores["completion_time_s"], 1, "s"),
        "Path efficiency": percent(scores["path_efficiency"]),
        "Overshoots per trial": number(scores["overshoots"]),
    }
    if scores.get("simultaneous_share"):
        figures["Joints moving together"] = percent(scores["simultaneous_share"])
    rows = [
        (
            ", ".join(map(context.words.label, trial["posture"].split("+"))).capitalize(),
            number(trial["completion_time_s"], 1, "s") if trial["completed"] else "Missed",
            percent(trial["path_efficiency"]),
        )
        for trial in scores["per_trial"]
    ]
    table = widgets.table("By posture", ("Posture", "Time", "Efficiency"), rows)
    return _test_view("tac", scores, context, figures, table)


def _test_view(
    kind: str, scores: Json, context: ResultViewContext, figures: dict[str, str], table: QWidget
) -> QWidget:
    pages: dict[str, QWidget] = {"Completion": _completion_curve(scores)}
    if published := [
        (r.metric.label, r.text) for r in readings_in(kind, scores) if r.metric.key in PUBLISHED
    ]:
        pages["As published"] = widgets.table("Published forms", ("Measure", "Value"), published)
    curve = tabs(pages)
    pictures = widgets.row((table, 5), (curve, 3), gap=8)
    return widgets.panel(
        widgets.column(tiles(figures), (pictures, 1), tuning_line(scores, context), gap=8)
    )


def _completion_curve(scores: Json) -> Plot:
    times_s = sorted(t["completion_time_s"] for t in scores["per_trial"] if t["completed"])
    edges_s = np.repeat([0.0, *times_s, scores["timeout_s"]], 2)[1:-1]
    shares = np.repeat(np.arange(len(times_s) + 1), 2) * 100 / scores["trials"]
    plot = Plot("Time (s)", "Trials completed (%)")
    plot.line(edges_s, shares, colours().accent)
    plot.setRange(xRange=(0, scores["timeout_s"]), yRange=(0, 100))
    return plot
