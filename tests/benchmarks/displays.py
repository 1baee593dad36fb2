"""The live displays in the real console: frame rate, lost samples, latency, and an hour's memory.

Needs a display and an otherwise idle machine: xvfb-run -a -s "-screen 0 3400x1100x24" python ...
The EMG is noise, replayed in real time. The participant's window is placed with xdotool, beside
the console. On a virtual machine, discard a run from which the host stole time.
"""

import argparse
import gc
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

sys.path.insert(0, str(Path(__file__).parents[1]))

CASES = {
    "spectrum": (16, 4000, {"traces": True, "side_plot": "spectrum"}),
    "traces": (64, 2000, {"traces": True, "side_plot": ""}),
    "heat-map": (256, 2000, {"traces": False, "side_plot": "heat_map"}),
}
SCREENS = {"monitor": (1920, 1080), "pane": None}
"""Where the participant looks, and the size of their own window."""
TICK_S = 0.02
SETTLING_S = 1.0
PROTOCOL = """
title = "Displays"
[equipment]
emg = {{ channels = ["EMG 1"], rate_hz = 2000 }}
[[steps]]
kind = "check"
movements = ["hand_close", "hand_open"]
rest_s = {part}
between_s = {part}
contraction_s = {part}
[[steps]]
kind = "mvc"
movements = ["hand_close"]
duration_s = 1
rest_s = 0.2
[[steps]]
kind = "track"
movements = ["hand_close"]
efforts = [50]
lead_s = {part}
ramp_s = {part}
plateau_s = {plateau}
[[steps]]
kind = "tac"
controller = "sweep"
movements = ["hand_open", "hand_close", "pronation", "supination"]
motions = 2
repetitions = 1
tolerance_deg = 1
timeout_s = {whole}
"""
SWEEP = """
import math
import myocue

def sweep(setup):
    def update(observation):
        swing = 0.4 * math.sin(2 * observation.time_s)
        return {joint[swing > 0]: abs(swing) for joint in setup.joints}
    return update

myocue.register_controller("sweep", sweep, needs_mvc=False)
"""
"""A controller that keeps the virtual arm moving, so that every tick needs a new picture of it."""


def emg_info(channels, rate_hz):
    from myocue.core.streams import StreamInfo

    names = tuple(f"EMG {n + 1}" for n in range(channels))
    grid = tuple(divmod(n, 16) for n in range(channels)) if channels > 64 else ()
    limits = ((-5.0, 5.0),) * channels
    return StreamInfo("emg", "emg", rate_hz, names, ("mV",) * channels, limits, "ni", grid=grid)


def bursts(channels, rate_hz, seconds=4):
    time_s = np.arange(seconds * rate_hz) / rate_hz
    size_mv = 0.01 + 0.3 * (time_s[:, None] % 4 > 1)
    return time_s, size_mv * np.random.default_rng(0).normal(size=(len(time_s), channels))


def replay_rig(folder, channels, rate_hz):
    from myocue.core.documents import Document
    from myocue.core.records import Ending, Header
    from myocue.core.streams import TimedSamples
    from myocue.storage.builder import write_recording

    streams = (emg_info(channels, rate_hz),)
    header = Header("P", "2030-01-01T09:00:00+00:00", True, 0, "0", streams, session={"filter": {}})
    records = [header, TimedSamples("emg", *bursts(channels, rate_hz)), Ending("completed")]
    write_recording(records, folder / "noise.h5", overwrite=True)
    text = 'mains_hz = 50\n[[devices]]\ndriver = "replay"\nfile = "noise.h5"\n'
    return Document.parse(folder / "rig.toml", text)


def stolen_s():
    return getattr(psutil.cpu_times(), "steal", 0.0)


class Probe:
    """Notes when blocks arrived, when the participant's screen was painted, and each frame."""

    def __init__(self, view, rate_hz):
        from PySide6.QtCore import QTimer

        self.clear()
        self.offset_s = np.inf
        self._counted = None
        apply = view.apply

        def applying(update):
            for block in update.blocks:
                self.arrivals.append((block.stop / rate_hz, block.arrived_s))
                # A block that has just come is at most as old as its arrival.
                self.offset_s = min(self.offset_s, time.perf_counter() - block.arrived_s)
            apply(update)

        def painted(frame_s):
            # After Qt has put the finished picture on the screen.
            QTimer.singleShot(0, lambda: self.paints.append((frame_s, time.perf_counter())))

        view.apply = applying
        if process := view.participant_screen.process:
            process.painted.connect(lambda shown: self.paints.append((shown.frame_s, shown.host_s)))
        else:
            view.step_pane.scene_view.painted.connect(painted)

    def count_frames(self, plot):
        """Count the times that a plot is really painted."""
        if plot is not self._counted:
            self._counted = plot
            plot.scene().sigPrepareForPaint.connect(lambda: self.frames.append(time.perf_counter()))

    def clear(self):
        self.arrivals, self.paints, self.frames = [], [], []
        self.stolen_s = stolen_s()
        self.began_s, self.began_cpu_s = time.perf_counter(), time.process_time()

    def report(self):
        length_s = time.perf_counter() - self.began_s
        load = (time.process_time() - self.began_cpu_s) / length_s
        stolen = (stolen_s() - self.stolen_s) / length_s / os.cpu_count()
        until_s, arrived_s = np.array(self.arrivals).T
        frame_s, painted_s = np.array(self.paints).T
        # Every tick counts. One that was never drawn waits for the next that was.
        ticks_s = np.arange(frame_s[2], frame_s[-1] - TICK_S, TICK_S)
        came_s = arrived_s[np.searchsorted(until_s, ticks_s - 1e-6)] + self.offset_s
        waits_ms = 1000 * (painted_s[np.searchsorted(frame_s, ticks_s - 1e-6)] - came_s)
        median, worst = np.percentile(waits_ms, [50, 99])
        return (
            f"{len(self.frames) / length_s:.1f} frames a second, {load:.0%} of a core in the "
            f"console; sample to pixel: median {median:.0f} ms, p99 {worst:.0f} ms "
            f"({len(ticks_s)} ticks, {stolen:.0%} stolen)"
        )


def run_until(condition):
    """Qt's own loop, which unlike the test driver's adds no waits."""
    from PySide6.QtCore import QEventLoop, QTimer

    loop, timer = QEventLoop(), QTimer(interval=100)
    timer.timeout.connect(lambda: condition() and loop.quit())
    timer.start()
    loop.exec()


def measure(app, folder, case, seconds, size):
    from PySide6.QtWidgets import QApplication

    import myocue
    from myocue.core.commands import Action, Command, Phase

    channels, rate_hz, choices = CASES[case]
    protocol = folder / "displays.toml"
    lengths = {"part": seconds / 5, "plateau": 2 * seconds / 5, "whole": seconds}
    protocol.write_text(PROTOCOL.format(**lengths), "utf-8")
    app.start(protocol, rig=replay_rig(folder, channels, rate_hz))
    view = app.page.view
    app.until(lambda: view.participant_screen.is_in_pane == (size is None))
    if size and QApplication.platformName() == "xcb":
        place = "windowmove", "%@", "1400", "0", "windowsize", "%@", *map(str, size)
        subprocess.run(["xdotool", "search", "--name", "myocue: participant", *place], check=True)
    probe = Probe(view, rate_hz)
    first_stop = round(view.session.signals.now_s * rate_hz) + 1
    for step, name in ((0, "signal check"), (2, "tracking"), (3, "TAC test")):
        app.run(until=lambda frame, step=step: (frame.step, frame.phase) == (step, Phase.ACTIVE))
        app.wait(0.2)
        view.signal_view.model.choose(**choices)
        probe.count_frames(
            view.signal_view.traces if choices["traces"] else view.signal_view.side_plot
        )
        began_s = app.frame.time_s
        run_until(lambda began_s=began_s: app.frame.time_s > began_s + SETTLING_S)
        probe.clear()
        until_s = began_s + seconds - 1
        run_until(
            lambda until_s=until_s: app.frame.time_s > until_s or app.frame.phase != Phase.ACTIVE
        )
        print(f"{channels} x {rate_hz} Hz, {case}, {name}: {probe.report()}", flush=True)
    gaps = [
        m for m in view.session.signals.markers(first_stop / rate_hz, np.inf) if m.kind == "gap"
    ]
    app.page.process.send(Command(Action.STOP))
    app.run()
    with myocue.open(app.page.path) as recording:
        time_s = recording.streams["emg"].time
    lost = round(time_s[-1] * rate_hz) + 1 - len(time_s)
    print(f"  {lost} samples lost from the file, {len(gaps)} gaps in the display", flush=True)
    app.shell.home()


def resident_mb():
    """Unknown except on Linux."""
    statm = Path("/proc/self/statm")
    return int(statm.read_text().split()[1]) * 4096 / 1e6 if statm.exists() else float("nan")


def memory(application, minutes):
    """Feed 16 x 4 kHz faster than real time, with a frame and a spectrum for each second."""
    from myocue.core.streams import Block
    from myocue.dsp.filters import FilterSpec
    from myocue.gui.plots.live_buffer import LiveBuffer
    from myocue.gui.plots.model import SignalViewModel, ViewSettings
    from myocue.gui.plots.signal_view import SignalView
    from myocue.gui.plots.source import Marker

    buffer = LiveBuffer([emg_info(16, 4000)], FilterSpec(notch_hz=50), 50)
    view = SignalView(SignalViewModel(buffer, "", ViewSettings(side_plot="spectrum")))
    view.resize(900, 600)
    view.show()
    data = bursts(16, 4000)[1].reshape(4, 4000, 16)
    sizes = []
    for second in range(60 * minutes):
        buffer.add([Block("emg", 4000 * second, data[second % 4])])
        buffer.mark(Marker("cue", second, second, "Cue"))
        buffer.flush()
        view.refresh()
        view.side_plot.redraw()
        application.processEvents()
        if (second + 1) % 600 == 0 or second == 119:
            gc.collect()
            sizes.append(f"{resident_mb():.0f} MB at {(second + 1) // 60} min")
    print(f"Memory of the window's process: {', '.join(sizes)}")


def main(folder):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"of {', '.join(CASES)}, memory")
    parser.add_argument("--seconds", type=float, default=15)
    parser.add_argument("--minutes", type=int, default=60)
    parser.add_argument("--screen", choices=SCREENS, default="monitor")
    options = parser.parse_args()

    from PySide6.QtWidgets import QApplication

    from gui.driving import Driver
    from myocue.gui.application import Collector
    from myocue.system import preferences

    (folder / "plugins").mkdir()
    (folder / "plugins" / "sweep.py").write_text(SWEEP, "utf-8")
    application = QApplication([])
    Collector(application)
    preferences.remember("screen", "pane" if options.screen == "pane" else "window")
    app = Driver(size=(1366, 768))
    for case in options.cases or [*CASES, "memory"]:
        if case == "memory":
            memory(application, options.minutes)
        else:
            measure(app, folder, case, options.seconds, SCREENS[options.screen])
    app.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ["MYOCUE_HOME"] = home
        if sys.platform == "linux" and not os.environ.get("DISPLAY"):
            print("There is no display, so Qt draws off screen.")
            os.environ["QT_QPA_PLATFORM"] = "offscreen"
        main(Path(home))
