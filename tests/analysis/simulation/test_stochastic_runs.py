import io
import json
import math
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from examples import SIR, example
from pytest import approx
from scipy import stats

import lyssa
from lyssa import ComputationError, InputError

BOTH = pytest.mark.parametrize("exact", [True, False], ids=["exact", "default"])


def runs_of(model, until, step=None, **options):
    return lyssa.simulate(model, until, step or until, stochastic=True, **{"seed": 1} | options)


def one_pool(build, start, flows, more=""):
    return build(
        'format = 1\ntime_unit = "year"\ninitial = '
        f"{{ X = {start}, Y = 0 }}\nflows.all = {flows}\n{more}"
    )


def assert_mean(sample, mean):
    assert abs(sample.mean() - mean) < 4 * sample.std() / math.sqrt(len(sample))


@BOTH
def test_chance_of_extinction_over_time_is_kendalls(build, exact):
    """With a million susceptibles, a few cases are a linear birth and death process."""
    model = build(SIR).with_parameters(S=10**6 - 1, I=1, A=10**5, theta=0, beta=3e-6)
    if exact:  # births and deaths among the rest would only cost time
        model = model.with_parameters(A=0, mu=0, gamma=2)
    result = runs_of(model, 4, 0.5, runs=20_000, exact=exact)
    growth = np.exp(result.times)
    expected = 2 * (growth - 1) / (3 * growth - 2)
    assert result.extinction == approx(expected, abs=4 * 0.5 / math.sqrt(20_000))
    assert result.outbreak_chance == {"I": approx(1 / 3)}


@BOTH
def test_share_of_outbreaks_is_the_branching_chance(exact):
    model = example("wild-dogs", E_L=1, I_L=0, c=0, S_L=10_000)
    result = runs_of(model, 0.7, runs=4000, exact=exact)
    R, onset = 1.6479894528675016, 16 / 16.4
    assert result.outbreak_chance == approx({"E_L": onset * (1 - 1 / R), "I_L": 1 - 1 / R})
    assert 1 - result.extinction[-1] == approx(onset * (1 - 1 / R), abs=4 * 0.5 / math.sqrt(4000))


def test_branching_with_several_types():
    chance = runs_of(example("host-vector"), 1, runs=1).outbreak_chance
    to_vectors, to_hosts = 0.27 * 0.5 * 5 / 0.05, 0.27 * 0.2 / 0.1
    assert 1 - chance["I_h"] == approx((to_hosts + 1) / (to_hosts * (to_vectors + 1)))
    assert runs_of(example("arusha"), 1, runs=1).outbreak_chance["I_d"] == 0
    assert set(runs_of(example("arusha", sigma_s=0.6), 1, runs=1).outbreak_chance.values()) == {0}


@pytest.mark.parametrize(
    ("name", "values", "strategy", "until", "runs"),
    [
        ("campaigns", {"theta": 0}, None, 2, 1500),
        ("campaigns", {"E": 300}, "yearly-campaign", 1.5, 1500),
        ("campaigns", {"E": 300, "theta": 0}, "one-week-push", 2.2, 500),
        ("seasonal", {"theta": 0, "E": 100}, None, 1, 500),
        ("closed-sir", {"S": 99_000, "I": 1000, "beta": 3e-6}, None, 25, 1500),
        ("arusha", {}, None, 5, 1500),
    ],
    ids=str,
)
def test_the_two_methods_give_the_same_distributions(name, values, strategy, until, runs):
    exact, default = (
        runs_of(
            example(name, **values), until, runs=runs, strategy=strategy, exact=flag, seed=flag + 1
        )
        for flag in (True, False)
    )
    for column in exact.columns:
        ours, theirs = default[column].values[:, -1], exact[column].values[:, -1]
        assert stats.ks_2samp(ours, theirs, method="asymp").pvalue > 1e-4, column


@BOTH
def test_immigration_and_death_settle_at_a_poisson_distribution(build, exact):
    counts = runs_of(one_pool(build, 0, ["-> X : 2000", "X -> : X"]), 6, runs=4000, exact=exact)[
        "X"
    ].values[:, -1]
    assert_mean(counts, 2000 * (1 - math.exp(-6)))
    assert counts.var() == approx(2000, rel=4 * math.sqrt(2 / 4000))


@BOTH
@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        ("1 + cos(2*pi*t)", 0.75 - 0.5 / math.pi),
        ("if(0.5 < t < 0.5001, 10000, 0)", 1),
        ("exp(t)/(1 + t)^0.5 * sqrt(1 + t)", math.exp(0.75) - 1),
    ],
)
def test_time_varying_rates(build, exact, rate, integral):
    counts = runs_of(
        one_pool(build, 3000, [f"X -> Y : ({rate}) * X"]), 0.75, runs=400, exact=exact
    )["X"].values[:, -1]
    assert_mean(counts, 3000 * math.exp(-integral))


@BOTH
def test_pulses_are_binomial_and_windows_act(build, exact):
    more = """parameters.k = 0
    [strategies.x]
    pulses = [{ at = 1, move = "X -> Y", share = 0.3 }, { at = 1, move = "-> Y", amount = 2.5 }]
    windows = [{ from = 1.5, until = 1.51, set = { k = 100 } }]"""
    result = runs_of(
        one_pool(build, 500, ["X -> : k * X"], more), 2, 1, runs=3000, strategy="x", exact=exact
    )
    after = result["X"].values[:, 1]
    assert_mean(after, 350)
    assert after.var() == approx(105, rel=0.11)
    assert_mean(result["Y"].values[:, 1] + after, 502.5)
    assert_mean(result["X"].values[:, 2], 350 / math.e)


@BOTH
def test_counts_are_whole_and_balance_their_flows(exact):
    result = runs_of(example("campaigns", theta=2, E=500), 3, 0.25, runs=20, exact=exact)
    assert (result.values >= 0).all() and (result.values % 1 == 0).all()
    living = sum(result[name] for name in "SEIR")
    assert (
        living
        == 30502
        + result["total_births"]
        - result["total_rabies_deaths"]
        - result["total_other_deaths"]
    ).all()


@BOTH
def test_a_run_depends_only_on_the_seed_and_its_number(exact):
    def values(**options):
        return runs_of(
            example("campaigns"), 1.5, 0.5, exact=exact, strategy="yearly-campaign", **options
        ).values

    many = values(runs=150, workers=2)
    assert (values(runs=3, workers=1) == many[:, :, :3]).all()
    assert (values(runs=77, workers=3) == many[:, :, :77]).all()
    assert len(set(many[-1, 0])) > 50 and (values(runs=3, seed=2) != many[:, :, :3]).any()


@BOTH
def test_a_flow_from_an_empty_compartment_is_held_back_and_named(build, exact):
    result = runs_of(one_pool(build, 1000, ["X -> Y : 5000"]), 1, runs=10, exact=exact)
    assert (result["Y"].values[:, -1] == 1000).all() and '"all"' in result.warnings[0]


@BOTH
@pytest.mark.parametrize("rate", ["50 - X", "1 / Y", "1000 * (0.5 - t)"])
def test_an_impossible_rate_is_an_error(build, exact, rate):
    with pytest.raises(ComputationError, match='"all" is negative, undefined or unbounded'):
        runs_of(one_pool(build, 100, [f"-> X : {rate}"]), 1, exact=exact)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"runs": 0}, "from 1 to"),
        ({"seed": -1}, "whole number"),
        ({"runs": 10**8}, "--summary"),
        ({"exact": True}, "Leave out --exact"),
        ({"stochastic": False, "runs": 5}, "Add --stochastic"),
    ],
)
def test_bad_requests(options, words):
    with pytest.raises(InputError, match=words):
        lyssa.simulate(example("china"), **{"stochastic": True} | options)


def test_command_line(command, tmp_path):
    arguments = [
        "simulate",
        "wild-dogs",
        "--stochastic",
        "--until",
        2,
        "--step",
        1,
        "--runs",
        4,
        "--seed",
        7,
    ]
    _, output, errors = command(*arguments, "--plot", "runs.png")
    expected = runs_of(example("wild-dogs"), 2, 1, runs=4, seed=7)
    assert pd.read_csv(io.StringIO(output)).equals(expected.to_dataframe())
    assert (
        output.startswith("run,time,S_L,")
        and "starts an outbreak" in errors
        and (tmp_path / "runs.png").exists()
    )
    assert json.loads(command(*arguments, "--json")[1])["extinction"]["probability"] == list(
        expected.extinction
    )
    summary = pd.read_csv(io.StringIO(command(*arguments, "--summary")[1]))
    assert list(summary["I_L_mean"]) == approx(expected["I_L"].values.mean(axis=0))


def read_case(path, build):
    """These cases use only mass action on amounts, in compartments of size 1."""
    tree = ElementTree.parse(path)
    values = {p.get("id"): float(p.get("value")) for p in tree.iterfind(".//{*}parameter")}
    initial = {s.get("id"): float(s.get("initialAmount")) for s in tree.iterfind(".//{*}species")}

    def formula(node):
        if not node.tag.endswith("apply"):
            return node.text.strip()
        sign = {"times": "*", "divide": "/"}[node[0].tag.partition("}")[2]]
        return f"({sign.join(map(formula, node[1:]))})"

    flows = []
    for reaction in tree.iterfind(".//{*}reaction"):
        net = dict.fromkeys(initial, 0)
        for side, sign in (("Reactants", -1), ("Products", 1)):
            for entry in reaction.iterfind(f"{{*}}listOf{side}/*"):
                net[entry.get("species")] += sign * float(entry.get("stoichiometry"))
        assert set(net.values()) <= {-1, 0, 1}
        source, target = ("".join(name for name in net if net[name] == sign) for sign in (-1, 1))
        flows.append(f"{source} -> {target} : {formula(reaction.find('.//{*}math')[0])}")
    lines = [
        f"{table}.{k} = {v}"
        for table, given in (("initial", initial), ("parameters", values))
        for k, v in given.items()
    ]
    return build("\n".join(["format = 1", 'time_unit = "day"', f"flows.all = {flows}", *lines]))


@pytest.mark.external
def test_stochastic_cases_of_the_sbml_test_suite(external, build):
    folders, count = sorted((external / "sbml" / "stochastic").iterdir()), 10_000
    assert len(folders) == 8
    for folder in folders:
        expected = pd.read_csv(next(folder.glob("*results.csv")))[1:]
        result = runs_of(
            read_case(next(folder.glob("*.xml")), build),
            50,
            1,
            runs=count,
            exact=True,
            seed=int(folder.name),
        )
        for name in (
            column.removesuffix("-mean") for column in expected if column.endswith("-mean")
        ):
            sample, mean, sd = (
                result[name].values[:, 1:],
                expected[f"{name}-mean"].values,
                expected[f"{name}-sd"].values,
            )
            Z = math.sqrt(count) * (sample.mean(axis=0) - mean) / sd
            Y = math.sqrt(count / 2) * (((sample - mean) ** 2).mean(axis=0) / sd**2 - 1)
            # The suite allows a miss at an odd time. Case 3 is too skewed for Y late in the run.
            assert (np.abs(Z) >= 3).sum() <= 2, folder.name
            assert (np.abs(Y[: 10 if folder.name == "00003" else None]) >= 5).sum() <= 2, (
                folder.name
            )
