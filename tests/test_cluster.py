"""A real Dask scheduler and two worker processes, on loopback."""

import json
import os
import subprocess
import sys
import time

import distributed
import numpy as np
import pytest
from examples import example

import lyssa
from lyssa.engine.executors import watcher


@pytest.fixture
def cluster(tmp_path):
    def dask(*arguments):
        common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            *common,
            "--scheduler-file",
            tmp_path / "address.json",
        ]
        environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
        return subprocess.Popen(command, stderr=subprocess.DEVNULL, env=environment)

    processes = [dask("scheduler", "--port", "0")]
    processes += [dask("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
    try:
        for _ in range(600):
            if (tmp_path / "address.json").exists() and (
                tmp_path / "address.json"
            ).read_text().endswith("}"):
                break
            time.sleep(0.1)
        address = json.loads((tmp_path / "address.json").read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, processes[1]
    finally:
        for process in processes:
            process.kill()
            process.wait()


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
