import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import lyssa
from lyssa.cli import main

# As the command line does, and for the same reasons.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(200_000)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LYSSA_CACHE", str(tmp_path_factory.mktemp("kernels")))
        yield


@pytest.fixture
def build(tmp_path):
    """Load a model from the text of its file."""

    def load(text, name="model.toml"):
        path = tmp_path / name
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return lyssa.load(path)

    return load


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Run the command line in an empty folder, for its exit status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["lyssa", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return (stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def external():
    folder = os.environ.get("LYSSA_EXTERNAL_DATA")
    if not folder:
        pytest.skip("LYSSA_EXTERNAL_DATA does not name a folder of outside data")
    return Path(folder)
