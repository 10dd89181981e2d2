from fractions import Fraction

import numpy as np
import pytest
from grouped_models import AGES, PATCHES, STAGES
from hypothesis import given, settings
from hypothesis import strategies as st

import lyssa
from lyssa.errors import InputError
from lyssa.formats.models.reader import model_from_text
from lyssa.model.expressions.trees import evaluate

WRITTEN_OUT = """format = 1
time_unit = "year"
horizon = 3
infected = ["I_north", "I_south"]
controls = ["theta_north", "theta_south"]
initial = { S_north = 9000, S_south = 4000, I_north = 1, I_south = 1, V_north = 0, V_south = 0 }
[parameters]
beta_north = 11
beta_south = 16
m_north_north = 0.8
m_north_south = 0.2
m_south_north = 0.05
m_south_south = 0.95
theta_north = 0.1
theta_south = 0.1
travel = 0.3
delta = 9
mu = 0.5
K_north = 9000
K_south = 4000
[derived]
N_north = "S_north + I_north + V_north"
N_south = "S_south + I_south + V_south"
[flows]
births = ["-> S_north : mu * K_north", "-> S_south : mu * K_south"]
infection = [
  '''S_north -> I_north : beta_north * S_north *
     (m_north_north * I_north / N_north + m_north_south * I_south / N_south)''',
  '''S_south -> I_south : beta_south * S_south *
     (m_south_north * I_north / N_north + m_south_south * I_south / N_south)''',
]
movement = [
  "S_north -> S_south : travel * m_north_south * S_north",
  "S_south -> S_north : travel * m_south_north * S_south",
]
vaccination = [
  "S_north -> V_north : theta_north * S_north", "S_south -> V_south : theta_south * S_south"
]
deaths = [
  "S_north -> : mu * S_north", "S_south -> : mu * S_south",
  "I_north -> : delta * I_north", "I_south -> : delta * I_south",
  "V_north -> : mu * V_north", "V_south -> : mu * V_south",
]
"""


def read(text):
    return model_from_text(text, "model.toml")


def test_an_indexed_model_equals_the_same_one_written_out():
    indexed, plain = read(PATCHES), read(WRITTEN_OUT)
    assert indexed == plain
    assert indexed.compartments == plain.compartments
    assert indexed.equations == plain.equations
    assert np.array_equal(lyssa.simulate(indexed).table, lyssa.simulate(plain).table)
    # R by hand: S from its linear balance, and V = theta * S / mu.
    m = np.array([[0.8, 0.2], [0.05, 0.95]])
    susceptible = np.linalg.solve([[0.66, -0.015], [-0.06, 0.615]], [4500, 2000])
    generation = (susceptible * [11, 16])[:, None] * m / (1.2 * susceptible) / 9
    expected = max(abs(np.linalg.eigvals(generation)))
    assert lyssa.analyze(indexed).reproduction_number.value == pytest.approx(expected, rel=1e-9)


@settings(max_examples=15)
@given(st.integers(1, 3), st.integers(1, 3), st.integers(-2, 2), st.integers(0, 10**6))
def test_the_expansion_is_the_arithmetic_of_arrays(patches, ages, shift, seed):
    random = np.random.default_rng(seed)
    S, m, c, g = (
        random.integers(1, 99, shape)
        for shape in ((patches, ages), (patches, patches), (ages, ages), ages)
    )
    names = ["x", "yy", "z_1"][:patches]
    ageing = f'ageing = "S[i,a] -> S[i,a{shift:+}] : g[a] * S[i,a]"' if shift else ""
    model = read(f"""format = 1
        time_unit = "day"
        groups = {{ j = "i", i = {names}, a = {ages}, b = "a" }}
        initial = {{ "S[i,a]" = {S.tolist()} }}
        parameters = {{ "m[i,j]" = {m.tolist()}, "c[a,b]" = {c.tolist()}, "g[a]" = {g.tolist()} }}
        [flows]
        {ageing}
        movement = "S[i,a] -> S[j,a] : m[i,j] * S[i,a]"
        mixing = "S[i,a] -> : a * sum(j, m[j,i] * sum(b, c[a,b] * S[j,b] - 1))^2 - S[i,a{shift:+}]"
        """)
    inside = (np.arange(ages) + shift >= 0) & (np.arange(ages) + shift < ages)
    leaving = g * S * inside
    expected = np.roll(leaving, shift, 1) - leaving + m.T @ S - m.sum(1)[:, None] * S
    expected -= np.arange(1, ages + 1) * (m.T @ (S @ c.T - ages)) ** 2
    expected += np.roll(S, -shift, 1) * inside
    assert model.compartments == tuple(f"S_{n}_{a + 1}" for n in names for a in range(ages))
    values = {**model.values, **model.initial_values}
    found = [evaluate(equation, values) for equation in model.equations.values()]
    assert found == expected.ravel().tolist()
    assert all(flow.source != flow.target for flow in model.flows)


def test_stages_as_flows_or_as_equations():
    flows = read(STAGES)
    assert [flow.route for flow in flows.flows if flow.name == "incubation"] == [
        "E_1 -> E_2",
        "E_2 -> E_3",
        "E_3 -> I",
    ]
    assert list(flows.initial_values.values()) == [100, 1, 0, 0, 0]
    equations = read(
        STAGES.partition("[flows]")[0]
        + """[equations]
        S = "-beta * S * I"
        "E[k]" = "if(k == 1, beta * S * I, 0) + rho[k-1] * E[k-1] - rho[k] * E[k]"
        I = "rho[last] * E[last] - delta * I"
        """
    )
    assert equations.equations == flows.equations


def test_notes_units_and_ranges_reach_each_group():
    parameters = read(
        PATCHES.replace(
            '"beta[i]" = [11, 16]',
            '"beta[i]" = { value = [2, "1 / (3 months)"], unit = "per month", '
            'range = [[1, 3], [0.25, "1 per week"]], description = "Bites", source = "Invented" }\n'
            '"x[i,j]" = { value = 2, range = [1, 4], description = "Any", illustrative = true }\n'
            '"x[i,i]" = 0\n',
        )
    ).parameters
    north, south = parameters["beta_north"], parameters["beta_south"]
    assert (north.exact, north.range, north.time_power) == (24, (12, 36), -1)
    assert (south.exact, south.range) == (4, (3, 365.25 / 7))
    assert (south.description, south.source) == ("Bites", "Invented")
    across, within = parameters["x_north_south"], parameters["x_south_south"]
    assert (across.exact, across.range, across.illustrative) == (2, (1, 4), True)
    assert (within.exact, within.range, within.description) == (0, None, "Any")


def test_every_list_of_names_takes_families_and_members():
    model = read(
        PATCHES.replace('["theta[i]"]', '["theta[south]", "beta"]')
        + """[populations]
        "dogs in the [i]" = ["S[i]", "I[i]", "V[i]"]
        [roles]
        immune = ["V"]
        clinical = ["I[north]"]
        [strategies.push]
        set = { theta = 2, "theta[south]" = 3, "beta[i]" = "beta[i] / 2" }
        windows = [{ until = 1, set = { "K[i]" = [1, 2] } }]
        pulses = [
          { at = 1, move = "S -> V", share = "70%" },
          { at = 2, move = "S[i] -> V[i]", share = [0.1, "theta[i] / 10"] },
          { at = 3, move = "-> I[south]", amount = 5 },
        ]
        [draws]
        beta = [[10, 12], [15, 17]]
        "theta[i]" = [0.1, 0.2]
        "S[north]" = [1, 2]
        """
    )
    assert model.controls == ("theta_south", "beta_north", "beta_south")
    assert model.populations["dogs in the south"] == ("S_south", "I_south", "V_south")
    assert (model.roles.immune, model.roles.clinical) == (("V_north", "V_south"), ("I_north",))
    push = model.strategies["push"]
    values = model.with_settings(push.settings).values
    assert [values[n] for n in ("theta_north", "theta_south", "beta_south")] == [2, 3, 8]
    assert push.windows[0].settings == {"K_north": 1, "K_south": 2}
    north, south = ("S_north", "V_north"), ("S_south", "V_south")
    assert [(pulse.moves, pulse.size_at(values)) for pulse in push.pulses] == [
        ((north, south), 0.7),
        ((north,), 0.1),
        ((south,), 0.3),
        (((None, "I_south"),), 5),
    ]
    assert model.draws == {
        "beta_north": (10, 12),
        "beta_south": (15, 17),
        "theta_north": (0.1, 0.2),
        "theta_south": (0.1, 0.2),
        "S_north": (1, 2),
    }
    ages = read(AGES.replace("infected =", 'new_infections = ["infection"]\ninfected ='))
    assert ages.new_infections == ("infection_north", "infection_south")


@pytest.mark.parametrize(("move", "after"), [("k+1", [0, 1, 6]), ("k-1", [3, 4, 0])])
def test_a_pulse_moves_each_individual_one_step(move, after):
    model = read(f"""format = 1
        time_unit = "year"
        groups = {{ k = 3 }}
        initial = {{ "S[k]" = [1, 2, 4] }}
        flows = {{ none = "S[k] -> : 0" }}
        strategies.age.pulses = [{{ at = 1, move = "S[k] -> S[{move}]", share = 1 }}]""")
    assert lyssa.simulate(model, 2, strategy="age").table[-1, 1:4].tolist() == after


def test_names_stay_usable():
    text = PATCHES.replace("travel", "sum").replace("delta", "j").replace("mu", "last")
    model = read(text.replace("sum * m[i,j] * S[i]", "sum * [m[i,j] + 0] * S[i]"))
    assert (model.values["sum"], model.values["j"]) == (Fraction(3, 10), 9)
    assert str(model.flows[4].rate) == "S_north*m_north_south*sum"


def test_a_later_file_changes_groups_or_one_of_them(build):
    build(STAGES, "base.toml")
    start = 'format = 1\nextends = "base.toml"\n'
    model = build(start + '[parameters]\nrho_1 = 7\n"rho[2]" = 8')
    assert [model.values[f"rho_{k}"] for k in (1, 2, 3)] == [7, 8, Fraction(2, 5)]
    model = build(start + '[groups]\nk = 5\n[parameters]\n"rho[k]" = "k / sum(k, 1)"')
    assert model.flows[-2].route == "E_5 -> I"
    assert model.values["rho_2"] == Fraction(2, 5)
    with pytest.raises(InputError, match=r'line 4: rho = 1\n.*write "rho\[k\]"'):
        build(start + "[parameters]\nrho = 1")


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ("beta[i] * S", "bta[i] * S", 'Unknown name "bta". Did you mean "beta"?'),
        ("delta * I", "dlta * I", 'Unknown name "dlta". Did you mean "delta"?'),
        ("beta[i] * S", "beta * S", '"beta" is defined as beta[i]. Write it that way, or sum(i,'),
        ("travel * m[i,j]", "travel * m[i]", '"m" is defined as m[i,j]'),
        ("travel * m", "travel[i] * m", '"travel" is the same for every group'),
        ("theta[i] * S", "theta[j] * S", 'Nothing says which group "j" is'),
        ("theta[i] * S", "theta[nort] * S", 'Did you mean "north"?'),
        ("theta[i] * S", "theta[last+1] * S", '"last+1" lies past the end of "i"'),
        ("theta[i] * S[i]", "theta[i] S[i]", 'Put an operator, such as *, between "theta_north"'),
        ("theta[i] * S[i]", "theta[i] * S[t-1]", "Delays are not supported"),
        ("theta[i] * S[i]", "theta[i] * S[2*i]", 'Cannot read "S[2*i]"'),
        ("sum(j,", "sum(k,", 'Unknown index "k"'),
        ("sum(j, ", "sum(", "Start a sum with its index"),
        ("/ N[j])", "/ N[j]", 'Add the missing ")"'),
        ("S[i] -> S[j]", "S[i] -> S[i]", 'Nothing says which group "j" is'),
        ("S[i] -> V[i]", "S[i] -> S[i]", 'This moves "S_north" to itself'),
        ("S[i] -> V[i]", "S -> V", '"S" is defined as S[i]'),
        ("[11, 16]", "[11, 16, 3]", '"i" has 2 groups, and here is a list of 3'),
        ("[[0.8, 0.2], [0.05, 0.95]]", "[0.8, 0.2]", '"j" has 2 groups, and here is a single'),
        ("[[0.8, 0.2], [0.05, 0.95]]", '"m.csv"', 'write { file = "m.csv" }'),
        ("[11, 16]", "[11, true]", "Give a number, or text in quotes"),
        ("[11, 16]", "{ value = [11, 16], range = [10, 12] }", "around the value, which is 16"),
        ("delta = 9", "delta = [9, 8]", "A list needs an index in the name"),
        ('"I[i]" = 1', '"I[i]" = [1, -1]', '"I_south" cannot start at -1'),
        ('"I[i]" = 1', "I[i] = 1", 'A name with an index needs quotes: "S[i]"'),
        ("delta = 9", "beta_north = 9", 'beta[north] and beta_north would both be named "beta_n'),
        ("delta = 9", '"m_north[i]" = 9', "m[north,north] and m_north[north] would both be named"),
        ("delta = 9", '"beta[j]" = 9', '"beta_north" is given twice'),
        ("delta = 9", '"exp[j]" = 9', '"exp" has a fixed meaning'),
        ('"north", "south"', '"north", "south ward"', 'Write it as "south_ward"'),
        ('"north", "south"', '"north", "north"', '"north" is listed twice'),
        ('"north", "south"', '"north", "j"', '"j" is both a group and an index'),
        ('j = "i"', 'j = "j"', "List the groups"),
        ('j = "i"', "j = 1000000000000", "limit of 500 groups"),
        ('["I"]', '["I", "W"]', 'Unknown compartment "W"'),
        ('["theta[i]"]', '["theta[west]"]', 'Unknown index or group "west"'),
    ],
)
def test_errors_quote_the_line_as_written(old, new, problem):
    text = PATCHES.replace(old, new)
    number, line = next(
        (number, line)
        for number, (line, was) in enumerate(
            zip(text.split("\n"), PATCHES.split("\n"), strict=True), 1
        )
        if line != was
    )
    with pytest.raises(InputError) as error:
        read(text)
    assert error.value.place == f"model.toml, line {number}: {line}"
    assert problem in error.value.problem


@pytest.mark.parametrize(
    ("text", "place", "problem"),
    [
        (PATCHES.replace("0.2], [0.05, 0.95]]", "0.2],\n[0.05]]"), "16: [0.05]]", "list of 1"),
        (PATCHES.replace('"V[i] -> : mu', '\n"V[i] -> : nu'), '29: "V[i] -> : nu', 'name "nu"'),
        (
            PATCHES + '[strategies.a]\npulses = [\n{at = 1, move = "S -> V", share = [0.1, 0.2]},\n'
            '{at = 2, move = "S -> V", share = [0.1, 2]}]',
            "32: {at = 2",
            "between 0 and 1",
        ),
        (AGES.replace("g[a] * S[i,a]", "g[a] * S[a,i]"), "24: ageing", "order of the indices"),
        (
            PATCHES.replace('[groups]\ni = ["north", "south"]\nj = "i"\n', ""),
            '7: "S[i]"',
            "[groups]",
        ),
    ],
    ids=["row", "flow", "pulse", "order", "no groups"],
)
def test_errors_find_their_own_line(text, place, problem):
    with pytest.raises(InputError) as error:
        read(text)
    assert error.value.place.startswith(f"model.toml, line {place}")
    assert problem in error.value.problem


@pytest.mark.parametrize(
    ("lines", "problem"),
    [
        ('initial."I[i,j,k]" = 1', "15,625,250 compartments, and the limit is 500"),
        ('initial."I[i]" = 1\ninitial."R[i]" = 1', "750 compartments, and the limit is 500"),
        ('parameters."m[i,j]" = 1', "62,500 parameters, and the limit is 20,000"),
        ('flows.a = "S[i] -> S[j] : 1"', "62,250 flows, and the limit is 20,000"),
        ('flows.a = "S[i] -> : sum(j, k, S[j] * S[k])"', "limit of 20,000 characters"),
        (f'flows.a = "S[i] -> : sum(j, {"S[j] + " * 10} 1)"', "limit of 1,000,000 operations"),
    ],
    ids=range(6),
)
def test_what_is_past_a_limit_is_refused_before_it_is_written_out(lines, problem, monkeypatch):
    monkeypatch.delattr("lyssa.formats.models.groups.scope.written_out")
    start = 'format = 1\ntime_unit = "day"\ngroups = { i = 250, j = "i", k = "i" }\n'
    with pytest.raises(InputError, match=problem) as error:
        read(f'{start}initial."S[i]" = 1\n{lines}')
    assert error.value.place.endswith(lines.splitlines()[-1])


def test_the_limit_itself_is_allowed():
    text = STAGES.replace("k = 3", "k = 498").replace("[0.1, 0.2, 0.4]", "0.1")
    assert len(read(text).compartments) == 500
