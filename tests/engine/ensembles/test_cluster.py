"""A real Dask scheduler and two worker processes, on loopback."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import distributed
import numpy as np
import pytest
from examples import example

import lyssa
from lyssa.engine import FINGERPRINT
from lyssa.engine.ensembles.executors import executor, watcher
from lyssa.engine.fingerprint import source_fingerprint

WORKER = "worker", "--nthreads", "1", "--no-nanny"


@pytest.fixture
def dask(tmp_path):
    """Starts a scheduler or a worker."""
    processes = []

    def start(*arguments, **variables):
        common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        common += ["--scheduler-file", tmp_path / "address.json"]
        environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(tmp_path)} | variables
        command = [sys.executable, "-m", "dask", *arguments, *common]
        processes.append(subprocess.Popen(command, stderr=subprocess.DEVNULL, env=environment))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.wait()


def wait_for_workers(address, count):
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(count, timeout=60)


@pytest.fixture
def cluster(dask, tmp_path):
    dask("scheduler", "--port", "0")
    workers, written = [dask(*WORKER) for _ in range(2)], tmp_path / "address.json"
    for _ in range(600):
        if written.exists() and written.read_text().endswith("}"):
            break
        time.sleep(0.1)
    address = json.loads(written.read_text())["address"]
    wait_for_workers(address, 2)
    return address, workers[0]


@pytest.fixture
def copy(tmp_path):
    """A second installation of Lyssa."""
    leave = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(Path(lyssa.__file__).parent, tmp_path / "other/lyssa", ignore=leave)


def test_results_are_identical_even_when_a_worker_is_killed(cluster):
    address, worker = cluster
    model = example("campaigns")
    table = {"beta": np.linspace(100, 200, 600), "delta": np.where(np.arange(600) == 5, 1e9, 118)}
    local, remote = (
        lyssa.simulate_many(model, table, [1, 2], cluster=where) for where in (None, address)
    )
    assert remote.identical(local) and remote.attrs["redone"] == [5]
    local, remote = (
        lyssa.uncertainty(model, 300, seed=1, until=2, cluster=where) for where in (None, address)
    )
    assert remote.to_dict() == local.to_dict()

    killed_at = []

    def kill_midway(done, total):
        if done > total / 4 and not killed_at:
            worker.kill()
            killed_at.append(done)

    options = {
        "stochastic": True,
        "exact": True,
        "runs": 640,
        "seed": 3,
        "strategy": "yearly-campaign",
    }
    expected = lyssa.simulate(model, 3, 1, **options)
    token = watcher.set(kill_midway)
    try:
        result = lyssa.simulate(model, 3, 1, cluster=address, **options)
    finally:
        watcher.reset(token)
    assert killed_at[0] < 320 and worker.wait(10) != 0
    assert (result.values == expected.values).all()


def test_a_malformed_address_is_bad_input(command):
    status, _, errors = command(
        "simulate", "wild-dogs", "--stochastic", "--cluster", "tcp://127.0.0.1:port"
    )
    assert status == 2 and "dask scheduler" in errors


@pytest.mark.parametrize(
    ("file", "text", "named"),
    [
        ("engine/ensembles/seeds.py", "", rf"{lyssa.__version__} \(source (?!{FINGERPRINT})\w+\)"),
        ("__init__.py", '__version__ = "9.9"', r"9\.9 \(source \w+\)"),
        ("engine/__init__.py", "", rf"{lyssa.__version__} \(older source, with no fingerprint\)"),
    ],
    ids=["same number", "other number", "first release"],
)
def test_a_worker_with_another_lyssa_is_refused(dask, cluster, copy, file, text, named):
    address, original = cluster[0], (copy / file).read_bytes()
    (copy / file).write_text(text)
    both = rf"has Lyssa {named}, but .* Lyssa {lyssa.__version__} \(source {FINGERPRINT}\)"
    with executor(None, address) as pool:
        assert list(pool.map(abs, [(-1,), (-2,)])) == [1, 2]
        dask(*WORKER, PYTHONPATH=str(copy.parent))
        wait_for_workers(address, 3)
        with pytest.raises(lyssa.ComputationError, match=both):
            list(pool.map(time.sleep, [(0.1,)] * 300))
    (copy / file).write_bytes(original)  # an upgrade does not change a worker that is running
    with pytest.raises(lyssa.ComputationError, match=both), executor(None, address):
        pass


def test_a_fingerprint_ignores_place_line_endings_and_stray_copies(copy, monkeypatch):
    for path in copy.rglob("*.py"):
        path.write_text(path.read_text("utf-8"), "utf-8", newline="\r\n")
    shutil.copy(copy / "errors.py", copy / "errors (1).py")
    monkeypatch.setattr(lyssa, "__path__", [str(copy)])
    assert source_fingerprint() == FINGERPRINT
