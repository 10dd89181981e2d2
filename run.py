"""Set up Lyssa in .venv beside this file, then run it.

python run.py serve            the web app
python run.py report arusha    any lyssa command
python run.py test             the tests; further arguments go to pytest
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
HOME = Path(os.environ.get("LYSSA_VENV", ROOT / ".venv"))
PYTHON = HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(extra: str) -> None:
    """Skips the network when nothing has changed, so that later runs work offline."""
    recipe = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    stamp = HOME / f"installed-{extra}"
    digest = hashlib.sha256(recipe + bytes(ROOT)).hexdigest()
    if stamp.exists() and stamp.read_text() == digest:
        return
    print(f"Installing Lyssa in {HOME}. This takes a minute or two, once.", file=sys.stderr)
    if not PYTHON.exists():
        venv.create(HOME, with_pip=True)
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    options = ["--constraint", "constraints.txt", "--editable", f".[{extra}]"]
    if subprocess.call([*pip, *options], cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed. Check the network, then run this again.")
    stamp.write_text(digest)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Lyssa needs Python 3.11 or newer.")
    if arguments[:1] == ["test"]:
        install("test")
        # Neighboring tests share slow results, and work stealing keeps them together.
        spread = ["-n", "auto", "--dist", "worksteal"]
        return subprocess.call([PYTHON, "-m", "pytest", *spread, *arguments[1:]], cwd=ROOT)
    needs_sbml = any(word.lower().endswith((".xml", ".sbml")) for word in arguments)
    install("web,sbml" if needs_sbml else "web")
    return subprocess.call([PYTHON, "-m", "lyssa", *arguments])


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
