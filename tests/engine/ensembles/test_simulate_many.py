import math
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pandas as pd
import psutil
import pytest
from examples import CATALOG, SIR, UNUSUAL, example
from pytest import approx

import lyssa
from lyssa import InputError
from lyssa.engine.ensembles import memory
from lyssa.engine.ensembles.bands import BandCollector
from lyssa.engine.kernels import compiler


def assert_follows_scipy(runs, run, model, strategy=None, until=None, step=None):
    expected = lyssa.simulate(model, until, step, strategy=strategy)
    for name in expected.columns[1:]:
        assert (
            np.abs(runs[name].values[run] - expected[name]).max() <= 1e-5 * expected[name].max()
        ), name


@pytest.mark.parametrize("name", [*CATALOG, *UNUSUAL])
def test_agrees_with_scipy(name):
    model, generator = example(name), np.random.default_rng(0)
    table = pd.DataFrame(
        {key: p.value * generator.uniform(0.9, 1, 11) for key, p in model.parameters.items()}
    )
    table[model.infected[-1]] = generator.uniform(0.5, 2, 11)
    runs = lyssa.simulate_many(model, table, np.arange(41) / 2, rtol=1e-7)
    assert runs[model.infected[0]].dims == ("run", "time") and runs.attrs["redone"] == []
    for run in (0, 10):
        assert_follows_scipy(
            runs, run, model.with_parameters(table.iloc[run].to_dict()), until=20, step=0.5
        )


@pytest.mark.parametrize("step", [1 / 12, 0.7, 3])
def test_strategies_follow_each_runs_values(build, step):
    model = build(
        SIR.replace("S = 990", 'S = "9 * A"').replace("A = 100", "A = 100\ncoverage = 0.5")
        + """[strategies.x]
        set = { beta = "beta * 2" }
        windows = [{ from = 0.5, until = 0.501, set = { theta = "1000 * theta" } }]
        pulses = [{ at = 0, every = 1, move = "S -> R", share = "coverage" },
                  { at = 2.2, move = "-> I", amount = 3 }]"""
    )
    rows = [
        {"A": 100, "beta": 0.004, "theta": 0.3, "coverage": 0.1},
        {"A": 150, "beta": 0.003, "theta": 1, "coverage": 0.6},
    ]
    runs = lyssa.simulate_many(model, rows, lyssa.simulate(model, 3, step)["time"], strategy="x")
    for run, row in enumerate(rows):
        assert_follows_scipy(runs, run, model.with_parameters(row), "x", 3, step)


def test_a_run_does_not_depend_on_its_company():
    model, rates = example("wild-dogs"), np.linspace(0, 3, 700)
    together = lyssa.simulate_many(model, {"c": rates}, [1, 5], workers=2)
    alone = lyssa.simulate_many(model, {"c": rates[333:334]}, [1, 5], workers=1)
    assert all((together[name][333] == alone[name][0]).all() for name in alone)


def test_a_brief_switch_is_found_even_where_its_time_varies(build):
    model = build(
        SIR.replace("theta * S", "if(when < t < when + 1e-4, 1e4, 0) * S").replace(
            "A = 100", "A = 0\nwhen = 3"
        )
    )
    for table in ({"mu": [0, 0], "I": [0, 0]}, {"mu": [0, 0], "I": [0, 0], "when": [2, 7.77]}):
        assert lyssa.simulate_many(model, table, [50])["S"].values[:, 0] == approx(
            990 / math.e, rel=1e-5
        )


def test_stiff_runs_are_redone_and_failed_ones_reported(build):
    model = build(SIR.replace("A = 100", "A = 100\nexport = 0") + 'exports = "R -> : export"')
    table = {"gamma": [1.9, 1e8, 1.9, 2], "export": [0, 0, 500, 0]}
    with pytest.warns(RuntimeWarning, match='1 of 4 runs failed.*"exports"'):
        runs = lyssa.simulate_many(model, table, np.arange(11))
    assert runs.attrs["redone"] == [1] and list(runs.attrs["failures"]) == [2]
    assert runs["S"].isnull().all("time").values.tolist() == [False, False, True, False]
    assert_follows_scipy(runs, 1, model.with_parameters(gamma=1e8), until=10, step=1)


def test_a_large_model(build):
    stages = [f"X{i}" for i in range(150)]
    flows = "\n".join(f'f{i} = "X{i} -> X{i + 1} : k * X{i}"' for i in range(149))
    initial = "\n".join(f"{name} = {1000 * (name == 'X0')}" for name in stages)
    model = build(
        f'format = 1\ntime_unit = "day"\nparameters.k = 1\n[initial]\n{initial}\n[flows]\n{flows}'
    )
    runs = lyssa.simulate_many(model, {"k": [1, 2]}, [10], outputs=["X12"])
    assert runs["X12"].values[:, 0] == approx(
        [1000 * math.exp(-m) * m**12 / math.factorial(12) for m in (10, 20)], rel=1e-5
    )


@pytest.mark.parametrize(
    ("table", "times", "options", "words"),
    [
        ({"cc": [1]}, [1], {}, 'Did you mean "c"'),
        ({"c": [1, np.nan]}, [1], {}, "Row 1"),
        ({"S_L": [-1]}, [1], {}, "0 or more"),
        ({"c": [1], "mu_L": [1, 2]}, [1], {}, "equally long"),
        ({"c": []}, [1], {}, "at least one row"),
        ({"c": [1]}, [2, 1], {}, "rising order"),
        ({"c": [1]}, [1], {"outputs": ["I"]}, "Unknown output"),
        ({"c": [1]}, [1], {"strategy": "nothing"}, "sets c itself"),
        ({"c": [1]}, [1], {"workers": 0}, "workers"),
        ({"c": np.zeros(10**6)}, np.arange(10**6), {}, "GB of memory"),
    ],
)
def test_bad_requests(table, times, options, words):
    with pytest.raises(InputError, match=words):
        lyssa.simulate_many(example("wild-dogs"), table, times, **options)


@pytest.fixture
def solve(tmp_path, monkeypatch):
    """Solves as a new process would, with nothing compiled in memory."""
    monkeypatch.setenv("LYSSA_CACHE", str(tmp_path / "cache"))

    def run():
        compiler._load.cache_clear()
        return lyssa.simulate_many(example("wild-dogs"), {"c": [0.1]}, [1])["I_L"].item()

    return run


def test_the_cache_spares_compiling_and_survives_damage(solve, tmp_path, monkeypatch):
    expected = solve()
    [path] = (tmp_path / "cache").iterdir()
    whole = path.read_bytes()
    for damaged in (b"", whole[:-100], whole[:500] + bytes(64) + whole[564:]):
        path.write_bytes(damaged)
        assert solve() == expected and path.read_bytes() == whole
    monkeypatch.setattr(compiler, "_compile", None)
    assert solve() == expected == approx(33.9510731, rel=1e-5)


def test_a_cache_that_cannot_be_written_is_done_without(solve, tmp_path):
    (tmp_path / "cache").write_text("a file, which even root cannot make a folder of")
    assert solve() == approx(33.9510731, rel=1e-5)


def lyssa_process(*arguments, **options):
    return subprocess.Popen(
        [sys.executable, "-m", "lyssa", *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        **options,
    )


def test_processes_share_a_new_cache(solve, tmp_path):
    processes = [
        lyssa_process("simulate", "wild-dogs", "--stochastic", "--seed", 1, "--runs", 3)
        for _ in range(2)
    ]
    with ThreadPoolExecutor(3) as pool:
        assert len(set(pool.map(lambda _: solve(), range(3)))) == 1
    first, second = (process.communicate()[0] for process in processes)
    assert first == second != ""
    assert [path.suffix for path in (tmp_path / "cache").iterdir()] == [".kernel"] * 2


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
def test_ctrl_c_stops_a_kernel_and_writes_nothing(solve, tmp_path):
    """Each batch would take many minutes."""
    process = lyssa_process(
        "simulate",
        "china",
        "--stochastic",
        "--exact",
        "--until",
        25,
        "--runs",
        10_000,
        "-o",
        tmp_path / "runs.csv",
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        while not list(tmp_path.glob("cache/*.kernel")) and process.poll() is None:
            time.sleep(0.05)
        time.sleep(0.5)
        process.send_signal(signal.SIGINT)
        errors = process.communicate(timeout=20)[1]
    finally:
        process.kill()
    assert process.returncode == 130 and "Traceback" not in errors
    assert not (tmp_path / "runs.csv").exists()


def test_compiling_in_another_process_gives_the_same_code(solve, tmp_path, monkeypatch):
    expected = solve()
    [path] = (tmp_path / "cache").iterdir()
    code = path.read_bytes()
    path.unlink()
    monkeypatch.setattr(compiler, "_LONG_SOURCE", 0)
    monkeypatch.setattr(compiler, "_compile", None)
    assert solve() == expected and path.read_bytes() == code
    with pytest.raises(lyssa.ComputationError, match="The compiler stopped"):
        compiler.load_kernel("not a kernel")


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
def test_ctrl_c_does_not_wait_for_the_compiler(solve, tmp_path):
    process = lyssa_process(
        *("simulate", "arusha", "--stochastic"),
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )

    def compilers():
        with suppress(psutil.Error):
            children = psutil.Process(process.pid).children()
            return [c for c in children if compiler.__name__ in c.cmdline()]

    try:
        while not (found := compilers()):
            assert process.poll() is None
            time.sleep(0.02)
        found[0].suspend()  # so that it would never finish
        process.send_signal(signal.SIGINT)
        errors = process.communicate(timeout=30)[1]
    finally:
        process.kill()
    assert process.returncode == 130 and "Traceback" not in errors
    assert not found[0].is_running() and not list(tmp_path.glob("cache/*"))


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize(("kind", "flag"), [("RLIMIT_AS", "-v"), ("RLIMIT_DATA", "-d")])
def test_a_run_past_the_limit_of_the_process_is_refused(kind, flag):
    process = lyssa_process(
        *("simulate", "dog-seir", "--stochastic", "--runs", 200_000, "--until", 5),
        preexec_fn=lambda: psutil.Process().rlimit(getattr(psutil, kind), (2**30, 2**30)),
    )
    errors = process.communicate()[1]
    assert process.returncode == 2 and f"(ulimit {flag})" in errors and "--summary" in errors


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
def test_many_threads_do_not_use_up_the_address_space(command):
    arguments = "simulate", "dog-seir", "--stochastic", "--runs", 3000, "--summary", "--seed", 1
    process = lyssa_process(
        *(*arguments, "--until", 2, "--workers", 64),
        preexec_fn=lambda: psutil.Process().rlimit(psutil.RLIMIT_AS, (2**30, 2**30)),
    )
    output, errors = process.communicate()
    assert process.returncode == 0, errors
    assert output.splitlines() == command(*arguments, "--until", 2)[1].splitlines()


VERSION_1 = {
    "memory.limit_in_bytes": 300_000_000,
    "memory.usage_in_bytes": 250_000_000,
    "memory.stat": "inactive_file 1\ntotal_inactive_file 30000000\ntotal_active_file 20000000",
}
VERSION_2 = {
    "memory.max": 300_000_000,
    "memory.current": 250_000_000,
    "memory.stat": "anon 200000000\ninactive_file 30000000\nactive_file 20000000",
}


@pytest.mark.parametrize(
    ("memberships", "groups"),
    [
        ("0::/", {"": VERSION_2}),
        ("0::/jobs/7", {"jobs": VERSION_2, "jobs/7": VERSION_2 | {"memory.max": "max"}}),
        ("5:cpu:/other\n4:memory:/jobs/7\n0::/", {"memory/jobs/7": VERSION_1}),
        ("4:memory:/docker/unseen", {"memory": VERSION_1}),
    ],
)
def test_the_limit_of_a_container_is_honored(tmp_path, monkeypatch, memberships, groups):
    (tmp_path / "memberships").write_text(memberships)
    for group, files in groups.items():
        (tmp_path / group).mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (tmp_path / group / name).write_text(f"{content}\n")
    monkeypatch.setattr(memory, "_MEMBERSHIPS", tmp_path / "memberships")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    memory.require_memory(60e6 / 8, "")
    with pytest.raises(InputError, match="100 MB is free under the limit of this container"):
        memory.require_memory(110e6 / 8, "")


@pytest.mark.parametrize("room", [2**27, 8 * 2000])
def test_bands(monkeypatch, room):
    monkeypatch.setattr("lyssa.engine.ensembles.bands._BATCH_BYTES", room)
    values = np.random.default_rng(0).lognormal(size=(1, 1, 50_000))
    values[..., 7] = np.nan
    collector = BandCollector(["x"], 1, 50_000)
    for first in range(0, 50_000, 300):
        collector.add(values[:, :, first : first + 300])
    band = collector.bands()["x"]
    assert collector.count == 49_999 and band.mean[0] == approx(np.nanmean(values))
    expected = np.nanquantile(values, [0.025, 0.5, 0.975], method="median_unbiased")
    assert [band.low[0], band.median[0], band.high[0]] == approx(
        expected, rel=1e-12 if room > 10**6 else 0.01
    )
