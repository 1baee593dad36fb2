import runpy
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGING = Path(__file__).parents[1] / "packaging"


@pytest.mark.parametrize("packages", ["Lib/site-packages", "lib/python3.11/site-packages"])
@pytest.mark.parametrize("folder", ["Müller's lab", "筋電図"])
def test_a_checkout_in_a_folder_with_any_name_can_be_imported(
    tmp_path, monkeypatch, packages, folder
):
    monkeypatch.syspath_prepend(PACKAGING)
    bootstrap = runpy.run_path(str(PACKAGING / "bootstrap.py"))
    source = tmp_path / folder / "app"
    source.mkdir(parents=True)
    (source / "marker.py").touch()
    link = tmp_path / "venv" / packages / "_myocue.pth"
    link.parent.mkdir(parents=True)
    link.write_text(str(source), encoding="utf-8")

    bootstrap["escape_source_path"](tmp_path / "venv", source)
    assert link.read_bytes().isascii()
    program = "import site, sys; site.addsitedir(sys.argv[1]); import marker"
    subprocess.run([sys.executable, "-c", program, link.parent], check=True)
