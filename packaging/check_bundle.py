"""Copy dist/myocue/ elsewhere, and use it there with no Python on the path.

On Linux it also plays the start of the demo in real windows, which needs a display and xdotool:
  xvfb-run -a python3 packaging/check_bundle.py
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BUNDLE = ROOT / "dist" / "myocue"
SHARED = Path(os.environ.get("MYOCUE_SHARED") or ROOT.parent / "shared")
SAMPLES = {
    "formats": (
        "gait_emg.c3d",
        "labview_waveform.tdms",
        "lsl_minimal.xdf",
        "vicon_nexus_devices.csv",
    ),
    "import_cases": ("wfdb_rec.hea", "sheet.xlsx", "spikerbox.wav", "otb_export.mat"),
}
"""One for each library that reads a format."""
PLUGIN = """
import myocue
from sklearn.neighbors import KNeighborsClassifier

myocue.register_model("lab_knn", KNeighborsClassifier)
"""
PATIENCE_S = 240


@dataclass(frozen=True)
class Program:
    """A bundled myocue, the folder that it is run in, and where it keeps its data and its log."""

    command: list[str]
    installed: Path
    folder: Path
    environment: dict[str, str]
    data: Path
    log: Path

    @classmethod
    def copied_to(cls, folder: Path) -> "Program":
        installed = shutil.copytree(BUNDLE, folder / "moved here", symlinks=True)
        home = folder / "home"
        kept = ("DISPLAY", "XAUTHORITY", "SYSTEMROOT", "TEMP", "TMP", "HOME", "USERPROFILE")
        environment = {name: os.environ[name] for name in kept if name in os.environ}
        environment |= {"PATH": str(folder / "nothing"), "MYOCUE_HOME": str(home)}
        command = [str(installed / "myocue")]
        return cls(command, installed, folder, environment, home, home / "myocue.log")

    def run(self, *arguments: str) -> str:
        print("myocue", *arguments, flush=True)
        result = subprocess.run(
            [*self.command, *arguments],
            cwd=self.folder,
            env=self.environment,
            input="",
            capture_output=True,
            errors="replace",
        )
        require(result.returncode == 0, f"status {result.returncode}, after:\n{result.stderr}")
        return result.stdout


def require(condition: object, otherwise: str) -> None:
    if not condition:
        sys.exit(f"The bundle failed: {otherwise}.")


def wait_for(condition: Callable[[], object], what: str) -> None:
    deadline_s = time.monotonic() + PATIENCE_S
    while not condition():
        require(time.monotonic() < deadline_s, f"{what} never came")
        time.sleep(0.5)


def check_commands(program: Program) -> None:
    folder = program.folder
    program.run("simulate", "quick-start", "--repetitions", "2", "-o", "run.h5")
    results = json.loads(program.run("info", "run.h5", "--json"))["results"]
    require(results[-1]["completion_rate"] > 0, "the Fitts test reached no target")
    program.run("analyze", "*.h5", "-o", "report")
    require((folder / "report" / "report.html").stat().st_size, "the report is empty")
    for kind in ("csv", "mat", "bdf", "bids"):
        program.run("export", "run.h5", "--format", kind, "-o", kind)
    program.run("import", f"bdf/{next((folder / 'bdf').glob('*.bdf')).name}", "-o", "again.h5")
    require("NI" in program.run("devices"), "`devices` says nothing of NI")
    require(any(program.installed.glob("_internal/pylsl/lib/*lsl*")), "liblsl is missing")
    for group, names in SAMPLES.items():
        if (SHARED / "data" / group).is_dir():
            shutil.copytree(SHARED / "data" / group, folder / "Müller" / group)
            for name in names:
                program.run("import", f"Müller/{group}/{name}", "-o", f"Müller/{name}.h5")
    plugin = program.data / "plugins" / "lab.py"
    plugin.parent.mkdir(parents=True, exist_ok=True)
    plugin.write_text(PLUGIN, encoding="utf-8")
    program.run(
        "compare", "run.h5", "--features", "hudgins", "--model", "lab_knn", "-o", "compared"
    )


def check_windows(
    program: Program, command: list[str], while_running: Callable[[], None] = lambda: None
) -> None:
    """Start the demo with `command`, record a trial by keys, kill it, and recover the trial."""

    def press(key: str) -> bool:
        focus = ["mousemove", "300", "300", "search", "--name", "^myocue$", "windowfocus"]
        return subprocess.run(["xdotool", *focus, "key", key], capture_output=True).returncode == 0

    def journalled() -> bytes:
        return b"".join(path.read_bytes() for path in program.data.rglob("*.journal"))

    def has_second_window() -> bool:
        search = ["xdotool", "search", "--onlyvisible", "--name", "^myocue: participant$"]
        return subprocess.run(search, capture_output=True).returncode == 0

    # The participant's window is a process of its own, which a bundle starts in its own way.
    (program.log.parent / "preferences.json").write_text('{"screen": "window"}', encoding="utf-8")
    quiet = subprocess.DEVNULL
    with subprocess.Popen(
        [*command, "demo"],
        cwd=program.folder,
        env=program.environment,
        stdin=quiet,
        stdout=quiet,
        stderr=quiet,
    ) as demo:
        try:
            wait_for(lambda: press("ctrl+Return") and journalled(), "the session")
            wait_for(has_second_window, "the participant's window")
            wait_for(lambda: press("space") and b'"accepted"' in journalled(), "an accepted trial")
            while_running()
        finally:
            demo.kill()
    journal = next(program.data.rglob("*.journal"))
    wait_for(lambda: not any(journal.parent.glob("*.lock")), "the end of the recording process")
    logged = program.log.read_text(encoding="utf-8")
    require("Traceback" not in logged, f"the windows logged errors:\n{logged}")
    place = os.path.relpath(journal, program.folder)
    require("Signal check" in program.run("recover", place), "the trial was not kept")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        moved = Program.copied_to(Path(name))
        check_commands(moved)
        if sys.platform.startswith("linux"):
            check_windows(moved, moved.command)
    print("The bundle works.")
