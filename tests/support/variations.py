"""One small model with S = 1000 and R = 20/11, and ways to vary it."""

_FLOWS = {
    "births": "-> S : Lam",
    "infection": "S -> I : beta*S*I",
    "removal": "I -> : (gamma + mu)*I",
    "deaths": "S -> : mu*S",
}
_VALUES = {"Lam": 100, "mu": 0.1, "beta": 0.002, "gamma": 1}


def _table(entries):
    return "{" + ", ".join(f"{name} = {value!r}" for name, value in entries.items()) + "}"


def varied(values=(), initial=(), infected=("I",), **flows):
    """The text of the model with other or further flows. A parameter u is its control."""
    values = _VALUES | dict(values)
    return f"""format = 1
        time_unit = "year"
        infected = {list(infected)}
        controls = {["u"] * ("u" in values)}
        initial = {_table({"S": 1000, "I": 1} | dict(initial))}
        parameters = {_table(values)}
        flows = {_table(_FLOWS | flows)}"""


def twins(values=(), **flows):
    """Two identical patches, which nothing joins."""
    own = _FLOWS | flows
    second = {f"{n}2": rate.replace("S", "S2").replace("I", "I2") for n, rate in own.items()}
    return varied(values, {"S2": 1000, "I2": 1}, ("I", "I2"), **own, **second)
