#!/usr/bin/env python3
"""Set myocue up in a virtual environment of pinned versions, then use it.

usage: python3 packaging/bootstrap.py COMMAND [ARGUMENTS]

  demo [PROTOCOL]   open the application on the simulated rig
  run [ARGUMENTS]   run `myocue ARGUMENTS`; with none, open the application
  test [ARGUMENTS]  run the quick tests; `test -m long` runs the rest
  lint              run ruff, mypy and the import contracts
  bundle            build dist/myocue/, a folder that needs no Python
  setup             only make the environment

The environment is .venv in the checkout, or the folder that MYOCUE_VENV names.
"""

# Only the standard library, and only syntax that lets an old Python reach the version check.
from __future__ import annotations

import hashlib
import os
import subprocess
import sys
from pathlib import Path

from system_libraries import install_packages, require_libraries

ROOT = Path(__file__).resolve().parents[1]
CONSTRAINTS = ROOT / "packaging" / "constraints.txt"
VENV = Path(os.environ.get("MYOCUE_VENV") or ROOT / ".venv").absolute()
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(SCRIPTS / ("python.exe" if os.name == "nt" else "python"))
EXTRAS = {
    "demo": "",
    "run": "",
    "setup": "",
    "test": "test",
    "lint": "test,lint",
    "bundle": "bundle",
}
OLDEST_PYTHON = (3, 11)


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def succeeds(*command: str) -> bool:
    try:
        return subprocess.run(command, capture_output=True, check=False).returncode == 0
    except OSError:
        return False


def make_environment() -> None:
    if succeeds(PYTHON, "-c", "import pip"):
        return
    if VENV.is_dir() and any(VENV.iterdir()) and not (VENV / "pyvenv.cfg").exists():
        sys.exit(f"{VENV} is not a virtual environment. Move it away, or set MYOCUE_VENV.")
    # Debian and Ubuntu leave this part of Python out.
    package = f"python3.{sys.version_info.minor}-venv"
    if not succeeds(sys.executable, "-c", "import ensurepip") and not install_packages([package]):
        sys.exit(1)
    say(f"Making a virtual environment in {VENV}")
    if subprocess.call([sys.executable, "-m", "venv", "--clear", str(VENV)]):
        sys.exit(f"{VENV} could not be made. Set MYOCUE_VENV to a folder that you can write to.")


def install(extras: str) -> None:
    """Does nothing if these extras were installed from the same pins before."""
    inputs = (ROOT / "pyproject.toml").read_bytes() + CONSTRAINTS.read_bytes() + os.fsencode(ROOT)
    digest, stamp = hashlib.sha256(inputs).hexdigest(), VENV / "myocue-installed.txt"
    done = stamp.read_text(encoding="ascii").split() if stamp.exists() else []
    done = done if digest in done else []
    wanted = [digest, *filter(None, extras.split(","))]
    if set(wanted) <= set(done):
        return
    say("Installing pinned packages. The first time takes a few minutes.")
    project = f".[{extras}]" if extras else "."
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    command = [*pip, "--prefer-binary", "-c", str(CONSTRAINTS), "-e", project]
    if subprocess.call(command, cwd=ROOT, stdout=sys.stderr):
        sys.exit("The packages could not be installed. Check the network, then run this again.")
    stamp.write_text(" ".join({*done, *wanted}), encoding="ascii")


def escape_source_path(venv: Path, source: Path) -> None:
    """Name the source folder in ASCII, since Python 3.11 reads .pth files in the local encoding."""
    if str(source).isascii():
        return
    for packages in ("Lib/site-packages", "lib/python*/site-packages"):
        for link in venv.glob(f"{packages}/*myocue*.pth"):
            link.write_text(f"import sys; sys.path.append({str(source)!a})\n", encoding="ascii")


def commands(name: str, arguments: list[str]) -> list[list[str]]:
    return {
        "demo": [[PYTHON, "-m", "myocue", "demo", *arguments]],
        "run": [[PYTHON, "-m", "myocue", *arguments]],
        "setup": [],
        "test": [
            [PYTHON, "-m", "pytest", "-n", "2", "--dist", "worksteal", "-m", "not long", *arguments]
        ],
        "lint": [
            [PYTHON, "-m", "ruff", "check", "."],
            [PYTHON, "-m", "ruff", "format", "--check", "."],
            [PYTHON, "-m", "mypy"],
            [str(SCRIPTS / "lint-imports")],
        ],
        "bundle": [[PYTHON, str(ROOT / "packaging" / "bundle.py"), *arguments]],
    }[name]


def main(arguments: list[str]) -> int:
    if not arguments or arguments[0] not in EXTRAS:
        asked = arguments[:1] in (["-h"], ["--help"])
        print(__doc__, file=sys.stdout if asked else sys.stderr)
        return 0 if asked else 2
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"myocue needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    name = arguments[0]
    # Without Qt's libraries, the commands that open no window still work.
    if not require_libraries() and name in ("test", "bundle"):
        return 1
    make_environment()
    install(EXTRAS[name])
    escape_source_path(VENV, ROOT / "app")
    for command in commands(name, arguments[1:]):
        with subprocess.Popen(command, cwd=None if name in ("demo", "run") else ROOT) as process:
            while process.poll() is None:
                try:
                    process.wait()
                except KeyboardInterrupt:  # It has had the same Ctrl-C, and may be saving.
                    continue
        if process.returncode:
            return process.returncode
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
