"""Make the manual's pictures again: `python tests/gui/screenshots.py [FOLDER]`."""

import os
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

IMAGES = Path(__file__).parents[2] / "docs" / "images"
FAULTY_RIG = 'mains_hz = 50\n[[devices]]\ndriver = "simulated"\nfaults = { 2 = "mains" }\n'
SHOWN_HOME = "…/myocue"


def save(app, widget, path):
    """Without this computer's own folders, and in 256 colours, which makes a third of the size."""
    from PIL import Image
    from PySide6.QtWidgets import QLabel

    for label in widget.findChildren(QLabel):
        label.setText(label.text().replace(os.environ["MYOCUE_HOME"], SHOWN_HOME))
    app.wait(0.1)
    widget.grab().save(str(path))
    with Image.open(path) as picture:
        picture.convert("RGB").quantize(256, dither=Image.Dither.NONE).save(path, optimize=True)


def editor(app, folder):
    app.click("Protocols")
    app.click("Orientation and effort")
    app.click("Duplicate")
    app.find("Parts of the protocol").setCurrentRow(8)
    app.wait(1)
    save(app, app.shell, folder / "editor.png")
    app.shell.home()


def live_signals(app, folder):
    app.click("Live signals")
    app.until(lambda: app.page.buffer.now_s > 7.3)
    save(app, app.shell, folder / "live-signals.png")
    app.shell.home()


def main(folder):
    from PySide6.QtWidgets import QApplication

    from gui.driving import Driver
    from myocue.core.commands import Action, Command, Phase
    from myocue.core.documents import Document
    from myocue.gui.participant_view.view import SceneView
    from myocue.runtime.messages import Speed

    _application = QApplication([])
    app = Driver()

    def shoot(name, widget=None):
        save(app, widget or app.shell, folder / f"{name}.png")

    def run_to(step, phase, trial=0, left_s=float("inf")):
        app.page.process.send(Speed(4))
        app.run(lambda f: (f.steps[f.step].name, f.phase, f.trial) == (step, phase, trial))
        app.page.process.send(Speed(1))
        app.run(lambda f: f.phase == phase and (not trial or f.scene.countdown.left_s < left_s))

    app.start(rig=Document.parse(Path("rig.toml"), FAULTY_RIG))
    run_to("check", Phase.REVIEW)
    shoot("check")
    app.page.process.send(Command(Action.STOP))
    app.run()
    app.shell.home()

    app.click("New session")
    app.type("Participant code", "P01")
    app.click("Next")
    shoot("protocols")
    app.click("Next")
    app.click("Next")
    shoot("placement")
    app.page.draft.seed = 1
    app.click("Start the session")
    app.connected()
    run_to("track", Phase.ACTIVE, 10, left_s=2.2)
    shoot("console")
    run_to("train", Phase.REVIEW)
    shoot("training")
    run_to("fitts", Phase.ACTIVE, 2, left_s=28.5)
    screen = SceneView(app.page.view.session.words)
    screen.framed = False
    screen.resize(1100, 620)
    screen.show_frame(app.frame)
    shoot("participant", screen)
    app.page.process.send(Speed(4))
    app.run()
    shoot("results")
    app.shell.home()
    app.wait(0.5)
    shoot("home")
    editor(app, folder)
    live_signals(app, folder)
    app.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(MYOCUE_HOME=home, QT_QPA_PLATFORM="offscreen")
        main(Path(sys.argv[1]) if len(sys.argv) > 1 else IMAGES)
