"""Against Bacaër's figures for a seasonal vector. His R, from host to host, is ours squared."""

from pytest import mark

from lyssa.analysis.periodic.seasons import long_run_number
from lyssa.model.strategy import Strategy

HEAD = 'format = 1\ntime_unit = "year"\n'


@mark.parametrize(("host", "vector", "least"), [(200, 200, 0.99), (52, 12, 0.5), (1, 3, 0.1)])
def test_a_season_lowers_r_by_at_most_an_eighth_of_its_square(build, host, vector, least):
    """The abstract of Bull. Math. Biol. 69:1067 (2007). Quick, equal rates reach the bound."""
    model = build(f"""{HEAD}infected = ["I", "J"]
initial = {{ S = 999, I = 1, J = 0 }}
parameters.swing = 0
flows.hosts = "S -> I : 2 * {host} * S * J / 1000"
flows.vectors = "-> J : {vector} * (1000 * (1 + swing * cos(2*pi*t - 1)) - J) * I / 1000"
flows.ends = ["I -> S : {host} * I", "J -> : {vector} * J"]
""")

    def share_of_bound(swing):
        lost = 1 - long_run_number(model.with_parameters(swing=swing), Strategy()) ** 2 / 2
        return lost / (swing**2 / 8)

    # The bound is on the second-order term, so the fourth-order one is extrapolated away.
    second_order = (4 * share_of_bound(0.05) - share_of_bound(0.1)) / 3
    assert least < second_order <= 1


def test_chikungunya_in_la_reunion(build):
    """R0 is 3.4 in his slides for the ECDC meeting of 28 April 2008, which give these values."""
    model = build(f"""{HEAD}infected = ["E", "I", "Ev", "Iv"]
initial = {{ S = 784999, E = 1, I = 0, Ev = 0, Iv = 0 }}
[parameters]
P = 785000
bite = "1 / (4 days)"
gamma = "1 / (7 days)"
mu = "1 / (1 month)"
delta = "1 / (4 days)"
alpha = "1 / (7 days)"
peak_bites = "1.2 per week"
trough = "6%"
[derived]
season = "(1 + trough) / 2 + (1 - trough) / 2 * cos(2*pi*t - 2*pi/12)"
[flows]
people = "S -> E : bite * Iv * S / P"
mosquitoes = "-> Ev : bite * (peak_bites * P / bite * season - Ev - Iv) * I / P"
onset = ["E -> I : delta * E", "Ev -> Iv : gamma * Ev"]
ends = ["I -> : alpha * I", "Ev -> : mu * Ev", "Iv -> : mu * Iv"]
""")
    # R0 is in proportion to the peak, which is printed to two digits.
    assert 1.15 / 1.2 < 3.4 / long_run_number(model, Strategy()) ** 2 < 1.25 / 1.2
