import datetime
import json

import numpy as np
import pytest
from chance_counts import fit_counts, holds, write_counts
from pytest import approx
from scipy import stats

import lyssa
from lyssa import InputError
from lyssa.engine.ensembles.executors import watching
from lyssa.errors import ComputationError
from lyssa.planning.inputs.reader import load_plan

ARRIVALS = """format = 1
time_unit = "year"
initial = { X = 0 }
parameters = { rate = 100, boost = 1 }
flows = { arrivals = "-> X : rate * boost" }
"""
PLAN = """format = 1
population = { people = 12000, dogs = 2000 }
disease = { model = "fit.toml" }
strategies.yearly.vaccination = [{ coverage = "70%" }]
"""
COUNTS = [6, 3, 7, 4, 5, 7, 4, 5, 6, 3, 6, 4]


@pytest.fixture
def fit(build, tmp_path):
    def run(counts=COUNTS, text=ARRIVALS, estimate="rate", method="particle", **options):
        rows = (f"{2020 + i // 12}-{i % 12 + 1:02},{c},2" for i, c in enumerate(counts))
        path = tmp_path / "counts.csv"
        path.write_text("\n".join(["month,cases,level", *rows]))
        observe = {"arrivals": "cases"}
        return lyssa.fit(build(text), path, observe, estimate, method=method, seed=1, **options)

    return run


def words(result):
    return " ".join(repr(result).split())


@pytest.mark.parametrize(
    ("options", "exposure"),
    [
        ({}, 1),
        ({"reporting": 0.25, "drive": {"boost": "level"}}, 0.5),
        ({"doses": {"boost": [(datetime.date(2020, 1, 1), datetime.date(2021, 1, 1), 3)]}}, 3),
    ],
)
def test_thinned_arrivals_give_the_gamma_posterior(fit, options, exposure):
    result = fit(likelihood="binomial", **options)
    rate, posterior = result.estimates["rate"], stats.gamma(sum(COUNTS), scale=1 / exposure)
    wanted = posterior.ppf([0.5, 0.025, 0.975])
    # With 100 effective draws, the standard error of an end is 0.27 standard deviations.
    assert [rate.value, rate.low, rate.high] == approx(wanted, abs=0.55 * posterior.std())
    assert result.convergence["converged"] and result.warnings == ()
    assert result.log_likelihood == approx(stats.poisson.logpmf(COUNTS, 5).sum(), abs=0.6)


def test_the_models_start_date_places_the_data(fit):
    text = "start = 2018-01-01\n" + ARRIVALS.replace("* boost", "* t")
    rate = fit(text=text, likelihood="binomial").estimates["rate"]
    posterior = stats.gamma(sum(COUNTS), scale=1 / 2.5)
    wanted = posterior.ppf([0.5, 0.025, 0.975])
    assert [rate.value, rate.low, rate.high] == approx(wanted, abs=0.55 * posterior.std())


def test_two_series_reveal_reporting(build, tmp_path):
    """Given all 60 events, 24 found have a beta posterior, since the prior is 1 / p."""
    rows = (f"2020-{i + 1:02},{count},2" for i, count in enumerate(COUNTS))
    (tmp_path / "counts.csv").write_text("\n".join(["month,all,few", *rows]))
    result = lyssa.fit(
        build(ARRIVALS),
        tmp_path / "counts.csv",
        {"arrivals": "all", "arrivals+arrivals": "few"},
        "rate",
        reporting={"few": "estimate"},
        likelihood="binomial",
        method="particle",
        seed=1,
    )
    share, posterior = result.estimates["reporting of few"], stats.beta(24, 60 - 24 + 1)
    wanted = posterior.ppf([0.5, 0.025, 0.975])
    assert [share.value, share.low, share.high] == approx(wanted, abs=0.55 * posterior.std())


def test_a_collapse_is_told_in_text_and_json(fit):
    result = fit([*COUNTS[:5], 400, *COUNTS[6:]], likelihood="poisson", particles=64)
    found = result.to_dict()
    assert 5 in found["convergence"]["filter"]["collapsed_periods"]
    assert found["convergence"]["filter"]["collapsed"] and not found["convergence"]["converged"]
    assert "collapsed" in found["warnings"][0] and "2020-06-01" in found["warnings"][0]
    assert found["estimates"]["rate"]["caution"]["label"] == "unreliable"
    assert ", unreliable)" in words(result)


def test_cases_after_every_particle_has_died_out_are_a_collapse(fit):
    text = ARRIVALS.replace("X = 0", "X = 3").replace("-> X : rate * boost", "X -> : rate * X")
    result = fit([2, 1, 0, 0, 0, 0, 0, 0, 5], text, {"rate": (50, 100)}, particles=32)
    assert "dies out in 100% of runs" in " ".join(result.warnings)
    assert 8 in result.convergence["filter"]["collapsed_periods"]


def test_chains_that_stop_short_say_so_and_progress_runs_to_its_end(fit):
    seen = []
    with watching(lambda done, total: seen.append((done, total))):
        result = fit(steps=20)
    assert not result.convergence["converged"] and "not converged" in result.warnings[0]
    filtering = [(done, total) for done, total in seen if total > 4000]  # R's draws are 4,000
    assert filtering == sorted(filtering) and len(filtering) > 5
    assert filtering[0][0] < filtering[0][1] / 4 and filtering[-1][0] == filtering[-1][1]


def test_forecasts_do_not_see_what_they_forecast(fit):
    options = {"likelihood": "binomial", "reporting": 0.5, "holdout": 12, "backtest": 1}
    same, risen = (fit(COUNTS + later, **options) for later in (COUNTS, [30] * 12))
    assert same.estimates == risen.estimates and (same.bands == risen.bands).all()
    for test in ("holdout", "backtest"):
        scores = [getattr(each, test)["cases"]["model"] for each in (same, risen)]
        assert [score.coverage_95 for score in scores] == [1, 0]


def test_the_command_saves_draws_that_a_plan_uses(command, tmp_path):
    (tmp_path / "cases.csv").write_text("Year,cases\n2020,9\n2021,14\n2022,\n2023,7\n2024,12")
    options = "--observe onset=cases --estimate incidence=0.001:0.05 --set dogs=2000 --seed 1"
    options += (
        " --set incursions=3 --reporting 50% --method particle --steps 20 --particles 16 --json"
    )
    status, output, _ = command("fit", "district", "cases.csv", *options.split(), "--save=fit.toml")
    estimate, saved = json.loads(output)["estimates"]["incidence"], lyssa.load("fit.toml")
    assert status == 0 and estimate["low"] < np.median(saved.draws["incidence"]) < estimate["high"]
    assert any("not converged" in line for line in saved.fit_warnings)
    (tmp_path / "plan.toml").write_text(PLAN)
    plan = load_plan(tmp_path / "plan.toml")
    assert plan.fitted.draws["incidence"] == saved.draws["incidence"]


def test_chance_makes_smooth_intervals_too_narrow_and_particles_mend_them(tmp_path):
    """benchmarks/particle.py measures the coverage, on 100 data sets."""
    path = tmp_path / "counts.csv"
    for seed in range(3):
        write_counts(path, "chance", seed, months=36)
        smooth = fit_counts(path, "chance", seed)
        found = smooth.to_dict()
        for interval in (found["estimates"]["R0"], found["reproduction_number"]):
            assert interval["caution"]["label"] == "too narrow"
            assert "--method particle" in interval["caution"]["reason"]
        assert words(smooth).count(", too narrow)") == 2
        assert smooth._repr_html_().count(", too narrow)") == 2
        result = fit_counts(path, "chance", seed, method="particle", steps=64, particles=32)
        assert holds(result, "chance") == {"R0": True}
        wide, narrow = (each.estimates["R0"] for each in (result, smooth))
        assert 1.3 < (wide.high - wide.low) / (narrow.high - narrow.low) < 6


@pytest.mark.parametrize(
    "counts", [[200, 220, 242, 266, 293, 322, 354, 389], [200, 251, 300, 342, 389]]
)
def test_a_flat_fit_to_a_short_steady_rise_is_doubted(fit, counts):
    result = fit(counts, method="ml")
    assert "badly over time" in result.warnings[0] and result.interval_caution


def test_independent_counts_get_no_caution(fit):
    assert "caution" not in fit(method="ml").to_dict()["estimates"]["rate"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "ml", "likelihood": "binomial"}, "Add --method particle"),
        ({"method": "mcmc", "particles": 100}, "Add --method particle"),
        ({"particles": 3}, "from 16 to"),
        ({"text": ARRIVALS.replace("X = 0", "X = 0.01, Y = 0.99")}, "look like shares"),
    ],
)
def test_bad_requests(fit, options, message):
    with pytest.raises(InputError, match=message):
        fit(**options)


def test_a_negative_rate_is_explained(fit):
    text = ARRIVALS.replace('boost" }', 'boost", loss = "-> X : -X / 9" }')
    with pytest.raises(ComputationError, match="separate flows"):
        fit(text=text, estimate={"rate": (500, 900)})
    result = fit(text=text.replace("-X / 9", "1 - X / 70"), steps=20, particles=32)
    assert "dropped" in result.warnings[0] and result.convergence["filter"]["dropped"] > 0.01
