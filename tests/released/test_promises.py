"""Nothing of a release goes away, and the files stored with it open whole. Additions pass."""

import json
import tomllib
from pathlib import Path

import pytest
from released import names, stored_values
from released.record import INTERFACES
from released.running import RELEASES, copy_files

import lyssa

STORED = [(release, path.stem) for release in RELEASES for path in sorted(release.glob("values/*"))]


@pytest.fixture
def release(request, tmp_path, monkeypatch):
    copy_files(request.param, tmp_path)
    monkeypatch.chdir(tmp_path)
    return request.param


def named(value):
    return getattr(value, "name", value)


each_release = pytest.mark.parametrize("release", RELEASES, indirect=True, ids=named)


def test_the_first_release_is_recorded():
    assert ("0.1.0", "fitted.toml") in [(release.name, name) for release, name in STORED]


@each_release
@pytest.mark.parametrize("part", INTERFACES)
def test_nothing_of_the_interface_is_lost(release, part, monkeypatch):
    monkeypatch.setattr("lyssa.planning.search.SEARCH_RUNS", 16)  # only names are compared
    lost = names.losses(names.read(release / f"{part}.json"), INTERFACES[part].observe())
    assert not lost, "\n".join(lost)


@pytest.mark.parametrize(("release", "name"), STORED, indirect=["release"], ids=named)
def test_a_stored_file_opens_with_its_values(release, name):
    recorded = json.loads((release / "values" / f"{name}.json").read_text(encoding="utf-8"))
    now = stored_values.observe(name)
    expected = {
        place: pytest.approx(v, rel=1e-12, abs=0) if isinstance(v, float) else v
        for place, v in _flat(recorded)
    }
    assert {place: v for place, v in _flat(now) if place.partition("[")[0] in recorded} == expected


def _flat(values):
    for place, value in values.items():
        if isinstance(value, list) and value:
            yield from _flat({f"{place}[{index}]": item for index, item in enumerate(value)})
        else:
            yield place, value


def draws_in(name):
    return tomllib.loads(Path(name).read_text(encoding="utf-8"))["draws"]


@each_release
@pytest.mark.parametrize(
    ("name", "source"),
    [
        ("fitted.toml", "fitted.toml"),
        ("every-key.toml", "every-key.toml"),
        ("every-key-saved.toml", "every-key.toml"),
        ("every-key.xml", "every-key.toml"),
    ],
)
def test_every_draw_is_kept(release, name, source):
    assert {key: list(draws) for key, draws in lyssa.load(name).draws.items()} == draws_in(source)


@each_release
def test_a_plan_uses_its_saved_fit(release):
    plan = lyssa.plan("plan-with-fit.toml", runs=2, seed=1).plan
    draws, incidence = draws_in("fitted.toml")["incidence"], plan.assumptions["disease.incidence"]
    assert plan.fitted.values == lyssa.load("fitted.toml").values
    assert list(plan.fitted.draws["incidence"]) == draws
    assert min(draws) <= incidence.low < incidence.value < incidence.high <= max(draws)


@pytest.mark.parametrize(
    ("now", "is_broken"),
    [
        ("model until= * seed=", False),
        ("model until= step= * runs= seed=", False),
        ("model= until= seed=", False),
        ("model step= until= * seed=", True),
        ("model * until= seed=", True),
        ("model / until= * seed=", True),
        ("model until * seed=", True),
        ("model until= * runs seed=", True),
        ("model until= * random_seed=", True),
    ],
)
def test_only_a_change_that_breaks_a_call_is_a_loss(now, is_broken):
    released = {"f()": ["model", "until=", "*", "seed="]}
    assert bool(names.losses(released, {"f()": now.split()})) == is_broken
