"""Run Lyssa as a user does, on a copy of the files that a release was recorded with."""

import io
import runpy
import shutil
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from unittest import mock

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/written"))


def copy_files(release, folder):
    for source in (HERE / "inputs", release / "written"):
        shutil.copytree(source, folder, dirs_exist_ok=True)


def command(line):
    """What `lyssa LINE` prints. It has to succeed."""
    output, errors, status = io.StringIO(), io.StringIO(), 0
    arguments = mock.patch("sys.argv", ["lyssa", *line.split()])
    with arguments, redirect_stdout(output), redirect_stderr(errors):
        try:
            runpy.run_module("lyssa", run_name="__main__")
        except SystemExit as stop:
            status = stop.code
    assert not status, f"lyssa {line}\n{errors.getvalue()}"
    return output.getvalue()
