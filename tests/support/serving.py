"""Start the real server, on loopback."""

import re
import subprocess
import sys
from contextlib import contextmanager


@contextmanager
def served(folder, **options):
    """The process and its address."""
    command = [sys.executable, "-m", "lyssa", "serve", "--port", "0", "--no-browser"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True, **options) as app:
        try:
            yield app, re.search(r"http://127\.0\.0\.1:\d+", app.stdout.readline())[0]
        finally:
            app.terminate()
