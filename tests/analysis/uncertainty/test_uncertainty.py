import json
import math

import numpy as np
import pytest
from examples import CATALOG, SIR, UNUSUAL, example
from pytest import approx
from scipy import stats

import lyssa
from lyssa.analysis.equilibria.balance import NotDefined, steady_version
from lyssa.analysis.equilibria.disease_free import disease_free_state
from lyssa.analysis.reproduction import batches
from lyssa.analysis.reproduction.batches import reproduction_numbers
from lyssa.analysis.reproduction.next_generation import NextGeneration
from lyssa.analysis.uncertainty.global_sensitivity import partial_rank_correlations
from lyssa.analysis.uncertainty.sampling import sample, varied_parameters

ISHIGAMI = """
format = 1
time_unit = "year"
horizon = 1
initial = { Y = 20 }
equations = { Y = "sin(a) + 7*sin(b)^2 + 0.1*c^4*sin(a)" }
[parameters]
a = { value = 0, range = ["-pi", "pi"] }
b = { value = 0, range = ["-pi", "pi"] }
c = { value = 0, range = ["-pi", "pi"] }
"""
ONE_HOST = """
format = 1
time_unit = "year"
horizon = 1
infected = ["I"]
initial = { S = 50, I = 1 }
parameters = { beta = 0.01, K = 100, b = 1, p = 0.9 }
[flows]
infection = "S -> I : beta * S * I"
deaths = "I -> : I"
"""


def drawn(model, runs=20_000, ranges=None, spread=None, method="lhs"):
    varied = varied_parameters(model, ranges, spread, None)[0]
    return sample(varied, runs, method, np.random.default_rng(1))


def test_sobol_indices_of_the_ishigami_function(build):
    result = lyssa.uncertainty(build(ISHIGAMI), 8192, outcomes=["Y"], step=1, seed=1)
    a, b, ac = (1 + math.pi**4 / 50) ** 2 / 2, 49 / 8, math.pi**8 * 0.08 / 225
    outcome = result.outcomes["Y"]
    for found, parts in ((outcome.first_order, (a, b, 0)), (outcome.total_order, (a + ac, b, ac))):
        for estimate, part in zip(found.values(), parts, strict=True):
            assert estimate.value == approx(part / (a + b + ac), abs=0.01)
            assert estimate.low < part / (a + b + ac) < estimate.high < estimate.low + 0.1
    assert outcome.mean == approx(23.5, abs=0.1)
    assert "no infected compartments" in result.notes[0]


def test_prcc_is_the_correlation_of_rank_residuals(build):
    result = lyssa.uncertainty(build(SIR), 200, spread=0.5, until=1, seed=2)
    ranks = {name: stats.rankdata(column) for name, column in result.samples.items()}
    for name, estimate in result.outcomes["R"].prcc.items():
        others = np.column_stack([np.ones(200), *(r for n, r in ranks.items() if n != name)])
        both = np.column_stack([ranks[name], stats.rankdata(result.values["R"])])
        expected = np.corrcoef((both - others @ np.linalg.lstsq(others, both)[0]).T)[0, 1]
        assert estimate.value == approx(expected, abs=1e-10)


def test_prcc_intervals_cover_the_value_of_a_huge_sample():
    generator = np.random.default_rng(0)

    def estimates(runs):
        a, b, c = generator.uniform(0.8, 1.2, (3, runs))
        return partial_rank_correlations({"a": a, "b": b, "c": c}, a * b**0.5 / c**2).values()

    truth = [estimate.value for estimate in estimates(300_000)]
    trials = [zip(estimates(400), truth, strict=True) for _ in range(80)]
    assert 0.88 < np.mean([[e.low < value < e.high for e, value in t] for t in trials]) < 0.995


def test_an_outcome_set_by_one_parameter(build):
    model = build(ONE_HOST)
    result = lyssa.uncertainty(model, 64, ranges={"beta": (0.01, 0.03), "K": (1, 2)}, seed=0)
    assert [e.value for e in result.outcomes["R"].prcc.values()] == approx([1, 0])
    assert result.outcomes["R"].total_order["K"].value == 0


@pytest.mark.parametrize("method", ["lhs", "sobol"])
def test_the_chance_that_r_is_below_one(build, method):
    # R = beta*A/0.3, and the product of two uniform numbers is below x with chance x - x log x.
    ranges = {"beta": (0, 0.006), "A": (0, 200)}
    result = lyssa.uncertainty(build(SIR), 2000, method=method, ranges=ranges, until=1, seed=3)
    chance = result.probability_below_one
    assert result.values["R"] == approx(result.samples["beta"] * result.samples["A"] / 0.3)
    assert chance.low < 0.25 - 0.25 * math.log(0.25) < chance.high
    assert chance.high - chance.low == approx(2 * 1.96 * math.sqrt(0.24 / 2000), rel=0.02)


def test_bands_of_exponential_decay(build):
    model = build(ONE_HOST.replace("I -> : I", "I -> : b * I")).with_parameters(beta=0)
    result = lyssa.uncertainty(model, 2000, ranges={"b": (1, 3)}, outcomes="I", step=0.25, seed=4)
    band, t = result.bands["I"], result.times[1:]
    for values, rate in ((band.low, 2.95), (band.lower_quartile, 2.5), (band.high, 1.05)):
        assert values[1:] == approx(np.exp(-rate * t), rel=2e-3)
    assert band.mean[1:] == approx((np.exp(-t) - np.exp(-3 * t)) / (2 * t), rel=1e-4)


def test_outcomes_match_single_runs_whatever_the_step():
    model, strategy = example("campaigns"), "yearly-campaign"
    names = ["total_cases", "clinical_cases", "peak", "final_R", "total_onset"]
    result = lyssa.uncertainty(
        model, 16, outcomes=names, until=3, step=3, strategy=strategy, seed=5
    )
    for row in range(3):
        changed = model.with_parameters(mu=result.samples["mu"][row])
        run = lyssa.simulate(changed, 3, strategy=strategy)
        cases = [sum(counts.values()) for counts in (run.cases, run.clinical_cases)]
        expected = [*cases, run.peak.value, run["R"][-1], run["total_onset"][-1]]
        assert [result.values[name][row] for name in names] == approx(expected, rel=1e-4)
    assert "no single R" in result.notes[0] and result.probability_below_one is None


@pytest.mark.parametrize("name", [*CATALOG, *UNUSUAL])
def test_batches_agree_with_one_at_a_time(name, monkeypatch):
    model, alone, calls = example(name), batches._alone, []
    monkeypatch.setattr(batches, "_alone", lambda *a: calls.append(a) or alone(*a))
    table = drawn(model, 12, spread=0.6)
    for row, found in enumerate(reproduction_numbers(model, table)):
        changed = model.with_parameters({key: column[row] for key, column in table.items()})
        try:
            expected = NextGeneration.of(disease_free_state(steady_version(changed))).value()
        except NotDefined:
            expected = math.nan
            calls = calls[1:]
        assert found == approx(expected, rel=1e-9, nan_ok=True)
    assert len(calls) <= 1


def test_r_where_the_population_has_two_stable_sizes(build):
    growth = '\ngrowth = "-> S : -(S - 10) * (S - K) * (S - 200) / 1000"'
    table = {"K": np.linspace(20, 190, 24)}
    expected = np.where(table["K"] < 51, 2, 0.1)
    assert reproduction_numbers(build(ONE_HOST + growth), table) == approx(expected)


def test_r_across_a_branch_a_zero_and_a_strategy(build):
    model = build(
        ONE_HOST.replace("beta * S", "min(beta, 0.02) * S")
        + 'births = "-> S : b * K"\nother = "S -> : b * S"\n'
        + '[strategies.half]\nset = { beta = "beta / 2" }'
    )
    table = {"beta": np.array([0.01, 0.03, 0.01, 0.05, 0.03]), "b": np.array([0, 1, 2, 0, 1])}
    assert reproduction_numbers(model, table) == approx([0.51, 2, 1, 1.02, 2])
    assert reproduction_numbers(model, table, "half") == approx([0.255, 1.5, 0.5, 1.02, 1.5])


def test_samples_without_r_are_counted():
    result = lyssa.uncertainty(example("logistic"), 20, ranges={"c": (0.1, 0.6)}, until=1, seed=6)
    dying = result.samples["c"] > 0.5
    assert list(np.isnan(result.values["R"])) == list(dying)
    assert result.outcomes["R"].missing == 4 and not result.outcomes["R"].total_order
    assert "4 of 20 samples have no R" in result.warnings[0]


def test_failed_runs_are_counted(build):
    model = build(ONE_HOST + 'removal = "S -> : K"').with_parameters(beta=0)
    result = lyssa.uncertainty(model, 20, ranges={"K": (10, 60)}, outcomes=["S"], seed=7)
    assert result.failed_runs == result.outcomes["S"].missing == 4
    assert "4 of 20 runs failed" in result.warnings[0]
    assert result.bands["S"].mean[-1] == approx(20, abs=0.5)
    json.dumps(result.to_dict(), allow_nan=False)


def test_a_constant_outcome_has_no_indices(build):
    result = lyssa.uncertainty(build(SIR), 32, ranges={"I": (1, 50)}, until=1, seed=8)
    assert not result.outcomes["R"].prcc and "R is 1.3333 in every run" in result.notes[0]


def test_a_season_that_only_the_range_switches_on():
    model = example("seasonal", amplitude=0)
    result = lyssa.uncertainty(model, 16, ranges={"amplitude": (0, 0.3)}, until=1, seed=9)
    assert not result.outcomes and "changes with time" in result.notes[0] and result.bands


def test_the_seed_alone_decides_the_result(build):
    def run(**options):
        names = ["R", "total_cases"]
        return lyssa.uncertainty(build(SIR), 600, spread=0.2, outcomes=names, until=1, **options)

    first = run(workers=1)
    assert run(workers=3, seed=first.seed).to_dict() == first.to_dict()
    assert run(seed=first.seed + 1).outcomes != first.outcomes


@pytest.mark.parametrize(
    ("distribution", "levels", "expected"),
    [
        ("uniform", [0, 0.5, 1], [4, 6.5, 9]),
        ("log-uniform", [0, 0.5, 1], [4, 6, 9]),
        ("triangular", [0.05, 0.2, 0.8], [4.5, 5, 7]),
        ("normal", [0.025, 0.5, 0.975], [4, 6.5, 9]),
        ("lognormal", [0.025, 0.5, 0.975], [4, 6, 9]),
    ],
)
def test_distributions(build, distribution, levels, expected):
    entry = f'gamma = {{ value = 8, range = [4, 9], distribution = "{distribution}" }}'
    model = build(SIR.replace("gamma = 1.9", entry)).with_parameters(gamma=5)
    assert np.quantile(drawn(model)["gamma"], levels) == approx(expected, rel=1e-3)
    assert (distribution in repr(model)) == (distribution != "uniform")


def test_rates_stay_positive_and_shares_below_one(build):
    wide = 'b = { value = 1, range = [0.01, 5], distribution = "normal" }'
    model = build(ONE_HOST.replace("b = 1", wide).replace("beta * S", "(1 - p) * beta * S"))
    table = drawn(model, spread="20%")
    assert 0 < table["b"].min() < 0.01 and table["b"].max() > 5
    assert (table["p"].min(), table["p"].max()) == approx((0.72, 1), abs=1e-4)


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ('distribution = "normal"', "needs a range"),
        ('range = [0, 3], distribution = "lognormal"', "above 0"),
        ('range = [1, 3], distribution = "loguniform"', 'Did you mean "log-uniform"'),
    ],
)
def test_bad_distributions(build, entry, words):
    with pytest.raises(lyssa.InputError, match=f"(?s)line 15.*{words}"):
        build(SIR.replace("gamma = 1.9", f"gamma = {{ value = 2, {entry} }}"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "--spread 20%"),
        ("--spread 20", "such as 20%"),
        ("--range c_s=1", "two ends"),
        ("--range c_s=1:1", "equal"),
        ("--range bta_s=0:1", 'Did you mean "beta_s"'),
        ("--range S_s=-1:1", "cannot start"),
        ("--range c_s=0:1 --strategy both", "sets c_s itself"),
        ("--spread 20% --outcome cases", "Unknown outcome"),
        ("--spread 20% --method grid", "Unknown method"),
        ("--spread 20% --runs 3", "from 16"),
    ],
)
def test_refusals(command, arguments, words):
    status, _, errors = command("uncertainty", "stray-domestic", *arguments.split())
    assert status == 2 and words in errors


def test_command(command, tmp_path):
    (tmp_path / "sir.toml").write_text(SIR)
    options = "--runs 64 --seed 1 --until 1 --json -o indices.csv --plot bands.svg"
    span = "gamma=1 / (6 months):1 / (2 years)"
    status, text, _ = command("uncertainty", "sir.toml", "--range", span, *options.split())
    gamma = json.loads(text)["parameters"]["gamma"]
    assert (status, gamma["low"], gamma["high"]) == (0, 0.5, 2)
    assert "R,gamma,prcc,-0.9999" in (tmp_path / "indices.csv").read_text()
    assert "PRCC with R" in (tmp_path / "bands.svg").read_text()


def with_draws(**columns):
    return SIR + "[draws]\n" + "".join(f"{n} = {list(map(float, c))}\n" for n, c in columns.items())


def correlated():
    shared, own = np.random.default_rng(1).normal(size=(2, 200))
    return {
        "beta": 0.004 * np.exp(0.3 * shared + 0.03 * own),
        "gamma": 2 * np.exp(0.3 * shared) - 0.1,
    }


def test_correlated_draws_narrow_r(build):
    columns = correlated()
    joint = lyssa.uncertainty(build(with_draws(**columns)), 200, until=1, seed=1)
    exact = columns["beta"] * 100 / 0.15 / (columns["gamma"] + 0.1)
    assert np.sort(joint.values["R"]) == approx(np.sort(exact))
    shuffled = build(with_draws(beta=columns["beta"], gamma=columns["gamma"][::-1]))
    apart = lyssa.uncertainty(shuffled, 200, until=1, seed=1)
    assert np.log(joint.values["R"]).std() == approx(0.03, rel=0.2)
    assert np.log(apart.values["R"]).std() == approx(0.3 * 2**0.5, rel=0.2)
    outcome = joint.outcomes["R"]
    assert outcome.prcc["beta"].value > 0.5 > -0.5 > outcome.prcc["gamma"].value
    assert not outcome.total_order and "Sobol indices are left out" in " ".join(joint.notes)


def test_reused_draws_do_not_narrow_intervals(build):
    model = build(with_draws(**correlated()))
    once, often = (lyssa.uncertainty(model, runs, until=1, seed=1) for runs in (200, 800))
    assert often.probability_below_one == once.probability_below_one


def test_draws_with_ranges_and_strategies(build):
    text = with_draws(**correlated(), theta=np.linspace(0, 1, 200), I=np.arange(200))
    model = build(text + '[strategies.half]\nset = { beta = "beta / 2", theta = 0 }')
    result = lyssa.uncertainty(model, 64, ranges={"A": (50, 150)}, strategy="half", until=1, seed=1)
    drawn = result.samples
    assert set(drawn) == {"A", "beta", "gamma", "I"}
    assert result.values["R"] == approx(drawn["beta"] * drawn["A"] * 5 / (drawn["gamma"] + 0.1))
    assert result.bands["I"].mean[0] == approx(drawn["I"].mean())


def test_changing_a_name_drops_its_draws(build):
    model = build(with_draws(beta=[1, 2], theta=[3, 4], I=[5, 6]))
    assert set(model.with_parameters(beta=1, I=2).draws) == {"theta"}
    assert set(model.without_controls().draws) == {"beta", "I"}
    child = 'format = 1\nextends = "model.toml"\n'
    changes = '[parameters]\nbeta = 1\ntheta = { description = "Doses" }'
    assert set(build(child + changes, "child.toml").draws) == {"theta", "I"}
    assert build(child + "[draws]\nA = [1, 2, 3]", "child.toml").draws == {"A": (1, 2, 3)}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("beta = [1, 2]\nmu = [1, 2, 3]", "same number"),
        ("betta = [1, 2]", "betta"),
        ("beta = [1, nan]", "Draw 2"),
        ("beta = []", "list of 2"),
        ("I = [1, -2]", "cannot start"),
    ],
)
def test_bad_draws(build, table, message):
    with pytest.raises(lyssa.InputError, match=message):
        build(f"{SIR}[draws]\n{table}")


def test_report_uses_draws(build):
    findings = lyssa.report(build(with_draws(**correlated())), until=1).findings
    assert any("joint draws, R has a median of 1.3" in line for line in findings)
