"""Record a release's interface and files, in a folder named after its version.

From the repository's root, with that release's source first on the path:

    PYTHONPATH=RELEASE/src:tests:tests/support python -m released.record

Never record a release again from later code, and never edit a file in `inputs`: add one.
"""

import json
import os
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

from released import command_interface, names, python_interface, stored_values, web_interface
from released.running import HERE, command

import lyssa

INTERFACES = {"python": python_interface, "commands": command_interface, "web": web_interface}
_WRITERS = {
    "plan-example.toml": "plan --example -o",
    "every-key-saved.toml": "convert every-key.toml",
    "equations-saved.toml": "convert equations.toml",
    "every-key.xml": "convert every-key.toml",
    "campaigns.xml": "convert dogs.toml --strategy campaigns",
    "fitted.toml": "fit district cases.csv --observe onset=cases --estimate incidence=0.001:0.2 "
    "--set dogs=8000 --seed 1 --save",
}


def record(release):
    (release / "written").mkdir(parents=True)
    for name, line in _WRITERS.items():
        command(f"{line} {name}")
        shutil.copy(name, release / "written")
    (release / "values").mkdir()
    for name in sorted(p.name for p in Path().iterdir() if p.suffix in (".toml", ".xml")):
        _write_values(release / "values" / f"{name}.json", stored_values.observe(name))
    for name, interface in INTERFACES.items():
        names.write(release / f"{name}.json", interface.observe())


def _write_values(path, values):
    """A line for each parameter, flow or strategy."""
    lines = {}
    for place, value in values.items():
        entry = json.dumps({place: value}, ensure_ascii=False)[1:-1]
        lines.setdefault(tuple(place.split(".")[:2]), []).append(entry)
    path.write_text("{\n" + ",\n".join(map(", ".join, lines.values())) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    # The server starts in another folder, and has to find the same release.
    os.environ["PYTHONPATH"] = str(Path(lyssa.__file__).parents[1])
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        shutil.copytree(HERE / "inputs", folder, dirs_exist_ok=True)
        record(HERE / lyssa.__version__)
