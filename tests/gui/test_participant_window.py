"""The participant's own window: by itself, and in its process beside a real session."""

import multiprocessing
import time

import psutil
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QAbstractButton, QComboBox

import myocue
from gui.shortened import shortened
from myocue.core.commands import Action, Command, Phase
from myocue.core.records import Header
from myocue.core.scenes import Cue, Scene
from myocue.gui.console.drawing_schedule import DrawingSchedule
from myocue.gui.participant_view.view import SceneView
from myocue.gui.participant_view.window import ParticipantWindow
from myocue.gui.participant_view.window_messages import Hide, Show
from myocue.runtime.messages import FramePresented, Update
from myocue.system import folders
from runtime.harness import CUED, FRONT, RIG, Run, at, finished, request_for


class Alone:
    """The window in this process, with the test at the other end of both its pipes."""

    def __init__(self, qtbot, request):
        self.run = Run(request)
        header = next(r for r in self.run.session.so_far() if isinstance(r, Header))
        self.console, orders = multiprocessing.Pipe()
        scenes, self.recorder = multiprocessing.Pipe(duplex=False)
        self.window = ParticipantWindow(orders, scenes, header)
        self._qtbot = qtbot
        self.console.send(Show("window"))
        qtbot.waitUntil(self.window.isVisible, timeout=60_000)

    def report(self):
        self._qtbot.waitUntil(self.console.poll, timeout=60_000)
        return self.console.recv()

    def draw(self, pipe, message, frame):
        pipe.send(message)
        while self.report().frame_s != frame.time_s:
            pass


@pytest.fixture
def alone(qtbot, collected_here, tmp_path):
    made = []

    def make(protocol=FRONT + CUED, **changes):
        made.append(Alone(qtbot, request_for(tmp_path / "a.h5", protocol, RIG, **changes)))
        return made[-1]

    yield make
    for one in made:
        one.window.hide()
        one.window.deleteLater()
        one.run.abandon()


def test_the_window_shows_the_cue_reports_it_and_takes_no_keys(alone):
    own = alone()
    frame = own.run.until(at("cued", Phase.ACTIVE))
    before_s = time.perf_counter()
    own.recorder.send(Update(frame=frame))
    report = own.report()
    assert report == FramePresented(frame.time_s, report.host_s)
    assert before_s < report.host_s < time.perf_counter()
    assert own.window.accessibleDescription().startswith(frame.scene.title)
    assert not own.window.findChildren(QAbstractButton)
    assert own.window.windowFlags() & Qt.WindowType.WindowDoesNotAcceptFocus


def test_the_console_can_replace_the_scene_once_the_recording_has_gone(alone):
    own = alone()
    own.recorder.close()
    frame = own.run.until(at("cued", Phase.ACTIVE))
    own.draw(own.console, frame, frame)
    assert own.window.accessibleDescription().startswith(frame.scene.title)


def test_the_window_closes_with_its_screen_and_says_so(alone, qtbot):
    own = alone()
    screen = own.window.screen()
    own.window.leave_screen(screen)
    assert own.window.isVisible()

    own.console.send(Show(screen.name()))
    qtbot.waitUntil(own.window.isFullScreen, timeout=60_000)
    own.window.leave_screen(screen)
    assert own.report() == Hide()
    assert not own.window.isVisible()


def test_a_cue_starts_from_rest_and_ends_as_the_still_picture(alone, qtbot):
    own = alone()
    window = own.window
    scene = Scene("Close", cue=Cue("hand_close"))
    still = SceneView(window.words)
    still.framed = False
    still.resize(window.size())
    still.show_scene(scene)
    window.show_scene(scene)
    assert pixels(window.grab()) != pixels(still.grab())
    qtbot.waitUntil(lambda: not window.advance_cue(), timeout=60_000)
    qtbot.waitUntil(lambda: pixels(window.grab()) == pixels(still.grab()), timeout=60_000)


def pixels(pixmap):
    return pixmap.toImage().convertToFormat(QImage.Format.Format_RGB32)


@pytest.mark.long
@pytest.mark.parametrize(
    "name",
    ["two-site", "control-assessment", "quick-start", "scara-reach", "orientation-matrix"],
)
def test_painting_only_what_changes_leaves_the_same_picture_as_painting_all(alone, name, tmp_path):
    short = name in ("scara-reach", "orientation-matrix")
    path = shortened(name, tmp_path) if short else folders.find_protocol(name)
    own = alone(path.read_text(encoding="utf-8"), cap=2)
    run = own.run
    window = own.window
    window.is_animated = False
    kinds = set()
    seen = set()

    def is_new(frame):
        return finished(frame) or (frame.phase == Phase.ACTIVE and frame.step not in seen)

    while not finished(frame := run.until(is_new)):
        seen.add(frame.step)
        for _ in range(8):
            run.wait(0.3)
            own.draw(own.recorder, Update(frame=(frame := run.frame)), frame)
            on_screen = window.screen().grabWindow(window.winId())
            assert pixels(on_screen) == pixels(window.grab()), frame.steps[frame.step].name
            kinds.add(type(frame.scene.figure))
        if Action.NEXT in frame.commands and frame.phase == Phase.ACTIVE:
            run.do(Action.NEXT)
    assert len(kinds) >= 2


def open_window(app):
    menu = app.find("Participant's screen", QComboBox)
    menu.setCurrentIndex(menu.findData("window"))
    menu.activated.emit(menu.currentIndex())
    screen = app.page.view.participant_screen
    app.until(lambda: not screen.is_in_pane)
    return screen


def test_cues_are_drawn_while_the_console_is_busy_and_their_times_are_recorded(app):
    app.start()
    window = open_window(app).process
    app.run(until=lambda frame: frame.phase == Phase.ACTIVE)
    stopped_at_s = app.frame.time_s
    painted = []
    window.painted.connect(painted.append)
    deadline = time.monotonic() + 60
    while not painted or painted[-1].frame_s < stopped_at_s + 0.2:  # Qt's loop does not run here.
        assert time.monotonic() < deadline
        time.sleep(0.01)
        window.poll()
    assert app.frame.time_s == stopped_at_s

    app.page.process.send(Command(Action.STOP))
    app.run()
    with myocue.open(app.page.path) as recording:
        assert "painted" in [event.kind for event in recording.events]
    assert not psutil.pid_exists(window.pid)


def test_losing_the_window_pauses_the_session_and_it_can_be_opened_again(app):
    app.start()
    screen = open_window(app)
    app.run(until=lambda frame: frame.phase == Phase.ACTIVE)
    first = screen.process.pid
    psutil.Process(first).kill()
    app.until(lambda: app.frame.phase == Phase.PAUSED and screen.is_in_pane)
    assert screen.menu.currentData() == "pane"
    app.click("OK")
    assert open_window(app).process.pid != first


def test_the_consoles_drawing_takes_turns_and_leaves_nothing_out():
    now_s = 1.0
    ran = []
    schedule = DrawingSchedule(lambda: now_s)
    schedule.add(lambda: False, 0.25)
    schedule.add(lambda: ran.append("fast"), 0.25)
    schedule.add(lambda: ran.append("slow"), 1.0)
    schedule.take_turn()
    assert ran == ["fast"]

    for turns_a_second, least, most in ((64, (39, 9), (42, 12)), (2, (5, 5), (15, 10))):
        ran.clear()
        for _ in range(10 * turns_a_second):
            now_s += 1 / turns_a_second
            schedule.take_turn()
        assert least[0] <= ran.count("fast") <= most[0]
        assert least[1] <= ran.count("slow") <= most[1]
