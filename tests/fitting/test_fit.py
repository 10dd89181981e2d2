import datetime
import json
import math
import os
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats
from simulated_counts import MODEL, TRUTH, covered, true_model, write_counts

import lyssa
from lyssa import InputError
from lyssa.fitting import sampling
from lyssa.fitting.likelihood import POISSON, log_probability
from lyssa.fitting.scores import crps
from lyssa.present.views.records.fit import findings

ARRIVALS = """format = 1
time_unit = "year"
initial = { X = 0, V = 0 }
parameters = { rate = 100, other = 1, boost = 1, doses = 0 }
flows = { arrivals = "-> X : rate * other * boost", vaccination = "-> V : doses * other" }
"""
COUNTS = [12, 7, 15, 9, 11, 14, 8, 10, 13, 6, 12, 9]


@pytest.fixture
def table(tmp_path):
    def write(**columns):
        rows = (",".join(map(str, row)) for row in zip(*columns.values(), strict=True))
        dated = (
            f"{2020 + index // 12}-{index % 12 + 1:02},{row}" for index, row in enumerate(rows)
        )
        (tmp_path / "counts.csv").write_text("\n".join([f"month,{','.join(columns)}", *dated]))
        return tmp_path / "counts.csv"

    return write


def poisson_fit(model, path, estimate="rate", observe=None, **options):
    return lyssa.fit(
        model,
        path,
        observe or {"arrivals": "cases"},
        estimate,
        **{"likelihood": "poisson", "seed": 1} | options,
    )


def said(result, words):
    return any(words in line for line in result.warnings)


def test_likelihoods_are_scipys():
    counts, means = np.array([0.0, 3, 250]), np.array([0.4, 5, 200])
    assert log_probability(counts, means, POISSON) == approx(stats.poisson.logpmf(counts, means))
    assert log_probability(counts, means, 2.5) == approx(
        stats.nbinom.logpmf(counts, 2.5, 2.5 / (2.5 + means))
    )


def test_crps_is_the_normals_closed_form():
    sample, z = stats.norm.ppf((np.arange(4000) + 0.5) / 4000), 0.7
    assert crps(sample, z) == approx(
        z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / math.sqrt(math.pi), rel=1e-3
    )
    assert crps(np.array([3.0]), 10) == 7


def test_a_seasonal_fit_gives_r_over_a_whole_cycle(build, table, monkeypatch):
    """In seasonal SIS that is the mean rate of infection over that of recovery, here 1."""
    model = build("""format = 1
time_unit = "year"
infected = ["I"]
initial = { S = 900, I = 100 }
parameters = { beta = { value = 1.2, range = [0.9, 1.6] } }
flows.arrivals = "S -> I : beta * (1 + 0.3 * cos(2*pi*t)) * S * I / 1000"
flows.recovery = "I -> S : I"
""")
    # The draws for the bands would take most of the time, and play no part here.
    advance = sampling._Walkers.advance
    monkeypatch.setattr(sampling._Walkers, "advance", lambda self, *_: advance(self, 2, 2))
    result = poisson_fit(model, table(cases=COUNTS), "beta")
    whole = result.estimates["beta"].value
    assert result.to_dict()["periodic_reproduction_number"] == approx(whole, rel=1e-6)
    assert result.reproduction_number.value == approx(1.3 * whole)
    assert "fitted reproduction number" not in " ".join(findings(result))


def test_poisson_rate_and_its_profile_interval(build, table):
    result = poisson_fit(build(ARRIVALS), table(cases=COUNTS))
    total, rate = sum(COUNTS), result.estimates["rate"]

    def excess(mean):
        return 2 * (total * math.log(total / mean) - total + mean) - stats.chi2.ppf(0.95, 1)

    ends = [optimize.brentq(excess, *bracket) for bracket in ((50, total), (total, 300))]
    assert [rate.value, rate.low, rate.high] == approx([total, *ends], rel=1e-3)
    assert result.warnings == () and result.reproduction_number.value is None


def test_mcmc_gives_the_gamma_posterior(build, table):
    result = poisson_fit(build(ARRIVALS), table(cases=COUNTS), method="mcmc")
    rate = result.estimates["rate"]
    assert [rate.value, rate.low, rate.high] == approx(
        stats.gamma.ppf([0.5, 0.025, 0.975], sum(COUNTS)), rel=0.015
    )
    assert result.convergence["converged"]
    assert said(
        poisson_fit(build(ARRIVALS), table(cases=COUNTS), method="mcmc", steps=20), "not converged"
    )


def test_text_and_warning_give_the_same_r_hat(build, table, monkeypatch):
    """Here the dispersion mixes worst, and it is not among the estimates."""
    monkeypatch.setattr("arviz_stats.base.array_stats.rhat", lambda *_, **__: np.array([1.1, 1.7]))
    result = poisson_fit(
        build(ARRIVALS),
        table(cases=COUNTS),
        likelihood="negative-binomial",
        method="mcmc",
        steps=20,
    )
    assert result.convergence["r_hat"] == {"rate": 1.1}
    assert said(result, "R-hat reaches 1.700")
    assert "R-hat is at most 1.700" in result._repr_html_()


def test_mcmc_needs_no_cache_folder(tmp_path, table):
    model = tmp_path / "model.toml"
    model.write_text(ARRIVALS)
    # No folder can be made inside a file.
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "LYSSA_CACHE"), str(model / "cache"))
    script = (
        "import sys, lyssa\n"
        "fit = lyssa.fit(lyssa.load(sys.argv[1]), sys.argv[2], observe={'arrivals': 'cases'},"
        " estimate=['rate'], method='mcmc', steps=20, seed=1)\n"
        "print(fit.convergence['converged'])"
    )
    command = [sys.executable, "-c", script, model, table(cases=COUNTS)]
    done = subprocess.run(command, env=os.environ | homes, capture_output=True, text=True)
    assert done.stdout == "False\n", done.stderr


def test_a_missing_count_is_not_zero(build, table):
    result = poisson_fit(build(ARRIVALS), table(cases=[10, "", 10, "NA", 10, 10]))
    assert result.estimates["rate"].value == approx(120, rel=1e-4)


def test_two_series_share_parameters_and_reveal_reporting(build, table):
    path = table(cases=COUNTS, few=[3] * 12)
    model = build(ARRIVALS.replace("doses * other", "rate"))
    result = poisson_fit(
        model,
        path,
        observe={"arrivals": "cases", "vaccination": "few"},
        reporting={"few": "estimate"},
    )
    assert result.estimates["reporting of few"].value == approx(36 / sum(COUNTS), rel=1e-3)
    assert poisson_fit(model, path, reporting="50%").estimates["rate"].value == approx(
        2 * sum(COUNTS), rel=1e-4
    )


def test_a_column_drives_a_parameter_and_dated_doses_a_flow(build, table):
    path = table(cases=[10, 20, 0, 40], level=[1, 2, 0, 4], given=[0, 50, 25, 25])
    assert poisson_fit(build(ARRIVALS), path, drive={"boost": "level"}).expected[0] == approx(
        [10, 20, 0, 40], abs=0.01
    )
    day = datetime.date
    doses = [
        (day(2020, 2, 10), day(2020, 2, 11), 100),
        (day(2020, 3, 1), day(2020, 5, 1), 100),
        (day(2030, 1, 1), day(2030, 1, 2), 7),
    ]
    result = poisson_fit(
        build(ARRIVALS), path, "other", {"vaccination": "given"}, doses={"doses": doses}
    )
    assert (
        result.estimates["other"].value == approx(0.5, rel=1e-3)
        and "7 doses fall outside" in result.notes[0]
    )


def test_the_models_start_date_places_the_data(build, table):
    text = ARRIVALS.replace("other * boost", "t")
    result = poisson_fit(build("start = 2010-01-01\n" + text), table(cases=COUNTS))
    assert result.estimates["rate"].value == approx(sum(COUNTS) / 10.5, rel=1e-4)
    with pytest.raises(InputError, match="before the model's start"):
        poisson_fit(build("start = 2021-01-01\n" + text), table(cases=COUNTS))


def test_doubts_are_put_in_plain_words(build, table):
    model = build(ARRIVALS)
    assert said(
        poisson_fit(model, table(cases=COUNTS), ["rate", "other"]),
        "rate and other cannot be told apart",
    )
    assert said(poisson_fit(model, table(cases=COUNTS), {"rate": (1, 50)}), "sits on its bound, 50")
    assert said(
        poisson_fit(model, table(cases=COUNTS), {"rate": None, "doses": (0, 5)}),
        "do not determine doses",
    )
    assert said(poisson_fit(model, table(cases=[1, 90, 3, 70, 0, 55])), 'fits "cases" badly')
    assert said(
        poisson_fit(model, table(cases=range(20, 68, 2)), likelihood="negative-binomial"),
        "badly over time",
    )


def test_forecasts_do_not_see_what_they_forecast(build, table):
    result = poisson_fit(
        build(ARRIVALS), table(cases=[10] * 24 + [30] * 12), holdout=12, backtest=2
    )
    assert result.estimates["rate"].value == approx(120, rel=1e-4)
    holdout, backtest = result.holdout["cases"], result.backtest["cases"]
    assert (
        holdout["same as last year"].crps,
        holdout["historical spread"].crps,
        holdout["model"].coverage_95,
    ) == (20, 20, 0)
    assert holdout["model"].crps == approx(20 - math.sqrt(10 / math.pi), rel=0.02)
    assert (
        backtest["same as last year"].crps,
        backtest["model"].periods,
        backtest["model"].coverage_95,
    ) == (10, 24, 0.5)


def test_intervals_cover_the_truth(tmp_path):
    """benchmarks/fitting.py does this for 120 data sets."""
    hits = [hit for seed in range(10) for hit in covered(tmp_path / "counts.csv", seed).values()]
    assert sum(hits) >= 0.85 * len(hits)


def test_the_maximum_is_the_one_that_scipy_finds(tmp_path):
    counts = write_counts(tmp_path / "counts.csv", 0, months=24)
    result = lyssa.fit(true_model(), tmp_path / "counts.csv", {"onset": "cases"}, ["R0"], seed=1)

    def cost(point):
        means = np.diff(
            lyssa.simulate(true_model().with_parameters(R0=point[0]), 2, "1 month")["total_onset"]
        )
        return -stats.nbinom.logpmf(counts, point[1], point[1] / (point[1] + means)).sum()

    other = optimize.minimize(
        cost, [1.5, 12], method="Nelder-Mead", options={"xatol": 1e-2, "fatol": 1e-4}
    )
    assert result.log_likelihood == approx(-other.fun, abs=1e-3)
    assert result.estimates["R0"].value == approx(other.x[0], rel=1e-3)
    assert result.reproduction_number.high == approx(0.8 * result.estimates["R0"].high, rel=1e-3)


def test_a_saved_fit_keeps_its_joint_uncertainty(command, tmp_path):
    write_counts(tmp_path / "counts.csv", 1)
    options = [
        "--observe",
        "onset=cases",
        "--estimate",
        "R0,k=10:1e5",
        "--estimate",
        "E",
        "--seed",
        1,
    ]
    status, output, _ = command(
        "fit", MODEL, "counts.csv", *options, "--save", "fitted.toml", "-o", "fit.html", "--json"
    )
    result, saved = json.loads(output), lyssa.load("fitted.toml")
    assert status == 0 and set(result["estimates"]) == set(saved.draws) == set(TRUTH)
    assert "<img" in (tmp_path / "fit.html").read_text("utf-8")
    number = result["reproduction_number"]
    assert lyssa.analyze(saved).reproduction_number.value == approx(number["value"])
    # The draws come from a short run of the sampler, so a converged one is their reference.
    long = json.loads(command("fit", MODEL, "counts.csv", *options, "--method=mcmc", "--json")[1])
    ends = [long["reproduction_number"][end] for end in ("low", "high")]
    assert long["convergence"]["converged"]
    assert np.quantile(0.8 * np.array(saved.draws["R0"]), [0.025, 0.975]) == approx(ends, rel=0.02)
    assert np.corrcoef(saved.draws["R0"], saved.draws["k"])[0, 1] > 0.5
    assert [command(name, "fitted.toml")[0] for name in ("simulate", "uncertainty", "prove")] == [
        0
    ] * 3


@pytest.mark.parametrize(
    ("options", "expected", "warned"),
    [
        (["rate,"], 110, False),
        (["rate", "--set", "rate=60"], 110, False),
        (["rate", "--set", "rate=500"], sum(COUNTS), True),
        (["rate=20:120", "--set", "rate=500"], 120, False),
        (["rate=120 per year:20 per month"], sum(COUNTS), False),
    ],
)
def test_bounds_and_starts(command, build, table, options, expected, warned):
    build(ARRIVALS.replace("rate = 100", "rate = { value = 100, range = [50, 110] }"))
    common = ("--observe", "arrivals=cases", "--likelihood", "poisson", "--seed", 1, "--json")
    _, output, errors = command(
        "fit", "model.toml", table(cases=COUNTS), *common, "--estimate", *options
    )
    assert json.loads(output)["estimates"]["rate"]["value"] == approx(expected, rel=1e-4)
    assert ("outside its range, 50 to 110" in errors) == warned


def test_a_strategy_that_sets_an_unknown_is_named(build, table):
    model = build(ARRIVALS + "strategies.slow.set = { rate = 5 }")
    with pytest.raises(InputError, match='"slow" sets rate'):
        poisson_fit(model, table(cases=COUNTS), strategy="slow")


def test_a_number_that_no_estimate_moves_gets_no_interval(table):
    model = lyssa.load("district").with_parameters(dogs=12000)
    text = repr(poisson_fit(model, table(cases=COUNTS), "incidence", {"onset": "cases"}))
    assert "is 1.2 (fixed by values that were not estimated)" in " ".join(text.split())


def test_tables_in_python(build, table):
    model, read = build(ARRIVALS), lyssa.data(table(cases=["", *COUNTS[1:]]))
    frame = read.to_dataframe()
    assert frame.loc["2020-02-01", "cases"] == 7 and math.isnan(frame["cases"].iloc[0])
    expected = poisson_fit(model, read).to_dataframe()["expected"]
    assert list(expected) == approx([np.mean(COUNTS[1:])] * 12, rel=1e-4)
    assert list(poisson_fit(model, frame).to_dataframe()["expected"]) == approx(list(expected))
    with pytest.raises(InputError, match="already read"):
        poisson_fit(model, read, per="year")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"observe": {"X": "cases"}}, "not a compartment's level"),
        ({"observe": {"arivals": "cases"}}, 'Did you mean "arrivals"'),
        ({"observe": {"arrivals": "case"}}, 'Did you mean "cases"'),
        ({"estimate": "rat"}, 'Did you mean "rate"'),
        ({"estimate": "x"}, 'Did you mean "X"'),
        ({"estimate": "doses"}, "Give bounds"),
        ({"reporting": 70}, "probability"),
        ({"holdout": 11}, "counts are left"),
        ({"drive": {"rate": "cases"}}, "cannot be estimated too"),
        ({"drive": {"boost": "gappy"}}, "no value for the period from 2020-02-01"),
        ({"method": "bayes"}, "Unknown method"),
        ({"observe": "arrivals=cases"}, "Map each flow"),
        ({"estimate": {"rate": 100}}, "Give two bounds"),
    ],
)
def test_bad_requests(build, table, options, words):
    with pytest.raises(InputError, match=words):
        poisson_fit(build(ARRIVALS), table(cases=COUNTS, gappy=[1, "", *[1] * 10]), **options)
