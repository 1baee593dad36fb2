"""Whole sessions in the real windows, through the real recording process."""

import json
import tomllib

import h5py
import numpy as np
import pytest
from PySide6.QtWidgets import QComboBox

import myocue
from gui.shortened import shortened
from myocue.core.commands import Phase
from myocue.gui.results.page import Results


def every_result(app):
    texts = []
    for row in range(app.page.steps.count()):
        app.page.steps.setCurrentRow(row)
        app.wait(0)
        app.shell.grab()
        texts.append(app.text())
    return texts


def test_a_study_runs_from_home_to_results_and_opens_in_plain_h5py(app, data_folder):
    path = shortened("tracking-fitts", data_folder / "protocols")
    app.click("New session")
    app.type("Participant code", "P01")
    app.click("Next")
    app.click("Short tracking-fitts")
    app.click("Next")
    assert "This rig can run" in app.text()
    app.click("Next")
    app.click("Start the session")
    app.connected()
    app.find("Speed of the simulation", QComboBox).setCurrentText("8 × speed")
    app.click("Start")
    app.until(lambda: app.frame.phase != Phase.READY)
    assert app.clicks + 1 < 10
    app.run()

    assert isinstance(app.page, Results)
    assert "Simulated data" in app.text()
    assert "Throughput (bit/s)" in every_result(app)[-1]
    assert list(app.page.path.parent.glob("*.h5*")) == [app.page.path]
    assert app.page.path.is_relative_to(data_folder / "recordings")
    with h5py.File(app.page.path, "r") as file:
        about = file.attrs
        assert (about["format"], about["format_version"]) == ("myocue", 1)
        assert (about["participant"], about["simulated"]) == ("P01", True)
        emg = file["streams/emg/data"]
        time = file["streams/emg/time"][()]
        assert emg.shape == (len(time), 4)
        assert emg.attrs["rate_hz"] == 2000
        np.testing.assert_allclose(np.diff(time), 1 / 2000)
        trials = file["trials"]
        kinds = trials["kind"].asstr()[()][trials["status"].asstr()[()] == "accepted"]
        planned = {"check": 1, "mvc": 6, "track": 10, "train": 1, "recognition": 5, "fitts": 2}
        assert dict(zip(*np.unique(kinds, return_counts=True), strict=True)) == planned
        assert trials["stop_s"][()].max() <= time[-1] + 1 / 2000
        assert json.loads(file["results/train/description"][()])["accuracy"] > 0.5
        # The wizard appends the optional steps to go to, and changes nothing else.
        stored, written = file["protocol"].asstr()[()], path.read_text(encoding="utf-8")
        assert stored.startswith(written)
        added = tomllib.loads(stored.removeprefix(written))
        assert list(added) == ["steps"]
        assert all(step["optional"] for step in added["steps"])
        assert {"cue", "painted"} <= set(file["events/kind"].asstr()[()])
    app.click("Done")
    app.until(lambda: "Earlier sessions" in app.text() and "No session has" not in app.text())
    assert app.find("Earlier sessions").topLevelItem(0).text(0) == "P01"


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "score"),
    [
        ("orientation-matrix", "accuracy"),
        ("isometric-loads", "rmsd"),
        ("scara-reach", "rmsd"),
        ("grip-force", "nmse"),
        ("arm-movements", "accuracy"),
    ],
)
def test_each_study_runs_in_the_windows_to_a_trained_model(app, tmp_path, name, score):
    app.start(shortened(name, tmp_path), speed=6)
    app.run()

    assert isinstance(app.page, Results)
    validated = "(cross-validated)" if score == "accuracy" else "on held-out trials"
    assert any(validated in text for text in every_result(app))
    with myocue.open(app.page.path) as recording:
        assert recording.ended == "completed"
        assert "skipped" not in {attempt.status for attempt in recording.attempts}
        assert next(r for r in recording.results if r["kind"] == "train")[score] is not None


def test_keys_pause_redo_skip_and_stop_and_every_attempt_is_kept(app):
    def reach(phase, trial):
        app.until(lambda: (app.frame.phase, app.frame.trial) == (phase, trial))

    app.start()
    app.press("S")
    app.run(until=lambda frame: frame.step == 1 and frame.phase == Phase.ACTIVE)
    app.press("P")
    reach(Phase.PAUSED, 1)
    app.press("N")
    app.type("Note", "=1+1 <b>sneezed</b>")
    app.click("Add")
    app.run(until=lambda frame: frame.trial == 2)
    app.press("P")
    reach(Phase.PAUSED, 2)
    app.press("R")
    app.run(until=lambda frame: frame.trial == 1)
    app.run(until=lambda frame: frame.trial == 2 and frame.phase == Phase.ACTIVE)
    app.press("S")
    app.until(lambda: app.frame.trial == 3)
    app.press("Escape")
    app.click("Stop and save")
    app.until(lambda: isinstance(app.page, Results))

    with myocue.open(app.page.path) as recording:
        assert recording.ended == "stopped"
        first = [a.status for a in recording.attempts if (a.step, a.trial) == ("mvc", 1)]
        assert (first[0], first[-1]) == ("interrupted", "accepted")
        assert "superseded" in first
        assert [a.status for a in recording.attempts if a.trial == 2][-1] == "skipped"
        assert "=1+1 <b>sneezed</b>" in [event.text for event in recording.events]
