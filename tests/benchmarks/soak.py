"""A long session in real time with both windows open: is any sample lost, does memory grow? Linux.

xvfb-run -a python tests/benchmarks/soak.py [--minutes 20]
xvfb-run -a python tests/benchmarks/soak.py --stalls 20
"""

import argparse
import os
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
from PySide6.QtWidgets import QApplication

sys.path.insert(0, str(Path(__file__).parents[1]))

import myocue
from gui.driving import Driver
from myocue.core.commands import Action, Command, Phase
from myocue.gui.application import Collector
from myocue.gui.console.participant_screen import WINDOW
from myocue.runtime.messages import Inject, Reconnect
from myocue.sim.faults import InjectedFault
from runtime.harness import RIG, request_for
from runtime.window import children_of

WARM_UP_MINUTES = 5
MOVEMENTS = ["hand_open", "pinch", "pronation"]
PROTOCOL = f"""
title = "Soak"
[equipment]
emg = {{ channels = {[f"EMG {n}" for n in range(1, 17)]}, rate_hz = 4000 }}
force = {{ rate_hz = 1000 }}
accelerometer = {{ rate_hz = 200 }}
[[steps]]
kind = "cued"
movements = {["rest", *MOVEMENTS]}
repetitions = 2
duration_s = 3
[[steps]]
kind = "train"
[[steps]]
kind = "recognition"
movements = {MOVEMENTS}
repetitions = 400
"""


def resident_mb(pid):
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def start(folder):
    app = Driver()
    request = request_for(folder / "soak.h5", PROTOCOL, RIG)
    Collector(QApplication.instance())
    app.shell.open("console", request=request)
    app.connected()
    place = app.find("Participant's screen")
    place.setCurrentIndex(place.findData(WINDOW))
    place.activated.emit(place.currentIndex())
    app.until(lambda: not app.page.view.participant_screen.is_in_pane)
    return app, request.path


def soak(folder, minutes):
    app, path = start(folder)
    began_s = time.perf_counter() - app.frame.time_s
    recorder = app.page.process.pid
    participant = app.page.view.participant_screen.process.pid
    rows = []
    while (passed_s := time.perf_counter() - began_s) < 60 * minutes:
        if app.frame.phase in (Phase.READY, Phase.REVIEW, Phase.PAUSED):
            app.page.view.signal_view.model.choose(side_plot="spectrum")
            app.page.view.session.command(Action.NEXT)
        workers = sum(map(resident_mb, children_of(recorder)))
        sizes = *map(resident_mb, (os.getpid(), participant, recorder)), workers
        rows.append((passed_s, passed_s - app.frame.time_s, os.getloadavg()[0], *sizes))
        if app.frame.steps[app.frame.step].name != "recognition":
            trained_s = passed_s
        app.wait(1)
    app.page.process.send(Command(Action.STOP))
    app.until(lambda: type(app.page).__name__ != "Console", 1800)
    app.close()

    passed_s, behind_s, load, *sizes = np.transpose(rows)
    behind_s -= behind_s.min()
    print(f"Load average {load.mean():.1f} (at most {load.max():.1f}) on {os.cpu_count()} cores")
    print(f"Behind real time: median {np.median(behind_s):.2f} s, at most {behind_s.max():.2f} s")
    warm_s = min(max(60 * WARM_UP_MINUTES, trained_s + 60), 60 * minutes / 2)
    warm = passed_s > warm_s
    growths = []
    print(f"The model was trained after {trained_s:.0f} s, and warm-up ended after {warm_s:.0f} s")
    names = "console", "participant's window", "recorder", "worker"
    for name, size in zip(names, sizes, strict=True):
        growths.append(size[warm].max() - size[warm][0])
        print(f"{name}: {size[warm][0]:.0f} MB after warm-up, then at most {growths[-1]:+.1f} MB")
        print(
            "  by minute:", *np.interp(60 * np.arange(1, minutes + 1), passed_s, size).astype(int)
        )
    with myocue.open(path) as recording:
        lost = 0
        for name in ("emg", "force", "accelerometer", "gyroscope"):
            stream = recording.streams[name]
            missing = round(stream.time[-1] * stream.rate_hz) + 1 - len(stream)
            lost += missing
            print(f"{name}: {len(stream)} samples in {stream.time[-1]:.1f} s, {missing} missing")
        print("Attempts:", dict(Counter(attempt.status for attempt in recording.attempts)))
        print("Faults:", dict(Counter(e.text for e in recording.events if e.kind == "fault")))
    return bool(lost) or max(growths) > 20


def stalls(folder, count):
    """From asking the device to fall silent to the participant's screen having drawn Relax."""
    (app, _) = start(folder)
    delays_s = []
    drawn = []
    view = app.page.view
    window = view.participant_screen.process
    window.painted.connect(lambda _: drawn.append((time.perf_counter(), app.frame.phase)))
    for _ in range(count):
        app.run(until=lambda frame: frame.phase == Phase.ACTIVE)
        app.wait(0.5)
        drawn.clear()
        asked_s = time.perf_counter()
        view.session.send(Inject(InjectedFault("stall")))
        seen_s = app.until(lambda: next((s for s, phase in drawn if phase == Phase.PAUSED), None))
        delays_s.append(seen_s - asked_s)
        app.until(lambda: view.session.status.device_fault)
        view.session.send(Reconnect())
        app.until(lambda: not view.session.status.device_fault)
    app.page.release()
    print(f"Relax was drawn after {np.median(delays_s):.2f} s, at worst {max(delays_s):.2f} s")
    print(f"Load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")
    return max(delays_s) > 0.5


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=20)
    parser.add_argument("--stalls", type=int, help="time this many stalls of the device instead")
    options = parser.parse_args()
    application = QApplication([])
    with tempfile.TemporaryDirectory() as home:
        os.environ["MYOCUE_HOME"] = home
        if options.stalls:
            sys.exit(int(stalls(Path(home), options.stalls)))
        sys.exit(int(soak(Path(home), options.minutes)))
