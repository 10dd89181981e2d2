"""What `import lyssa` offers. Results are reached by calls, so their classes may move."""

import inspect
from collections import defaultdict
from collections.abc import Mapping

import lyssa

_PROTOCOLS = ("__getitem__", "__iter__", "__len__", "__contains__", "_repr_html_")


def observe():
    found = defaultdict(set, {"lyssa": set(lyssa.__all__), "models": set(lyssa.models())})
    for name in lyssa.__all__:
        exported = getattr(lyssa, name)
        if isinstance(exported, type) and issubclass(exported, Exception):
            found[f"lyssa.{name} is a"] = {base.__name__ for base in exported.__mro__}
        elif callable(exported):
            found[f"lyssa.{name}()"] = _parameters(exported)
    found["lyssa.InputError()"] = _parameters(lyssa.InputError)
    for place, result in _results():
        _walk(result, place, found)
        if hasattr(result, "to_dataframe"):
            found[f"{place}.to_dataframe columns"] |= set(map(str, result.to_dataframe().columns))
    return found


def _results():
    dogs, leaky = lyssa.load("dogs.toml"), lyssa.load("equations.toml")
    yield "InputError", lyssa.InputError("problem", "place")
    yield "load", lyssa.load("every-key.toml").with_parameters({"mu": 0.5}, S=100)
    yield "convert", lyssa.convert(dogs, "converted.toml")
    yield "analyze", lyssa.analyze(dogs)
    yield "simulate", lyssa.simulate(dogs, strategy="campaigns")
    chance = {"stochastic": True, "runs": 4, "seed": 1}
    yield "simulate(stochastic)", lyssa.simulate(dogs, 1, **chance)
    yield "simulate(summary)", lyssa.simulate(dogs, 1, summary=True, **chance)
    yield "simulate_many", lyssa.simulate_many(dogs, {"beta": [0.005, 0.006]}, [0, 1])
    yield "compare", lyssa.compare(dogs)
    for method in ("lhs", "sobol"):
        sample = lyssa.uncertainty(dogs, 64, method=method, outcomes=["R", "peak"], seed=1)
        yield f"uncertainty({method})", sample
    yield "prove", lyssa.prove(dogs)
    yield "series", lyssa.series(leaky, 3, symbolic=True, until=0.01)
    yield "bifurcate", lyssa.bifurcate(leaky, {"beta": (0.01, 0.08)})
    yield "report", lyssa.report(dogs)
    paper = lyssa.reproduce("dog-seir")
    yield "reproduce", paper
    yield "reproduce panels", paper.figures[0].panels()
    yield "data", lyssa.data("cases.csv")
    # `fit` takes these as **keywords, which no signature shows.
    reading = dict.fromkeys(["time", "per", "start", "where", "date_order", "decimal", "sheet"])
    options = {"holdout": 3, "backtest": 1, "seed": 1, **reading}
    yield "fit", lyssa.fit(dogs, "cases.csv", {"onset": "cases"}, ["beta"], **options)
    yield "plan", lyssa.plan("plan-with-fit.toml", runs=50, seed=1, budget=1e6)
    yield "plan", lyssa.plan("plan-every-key.toml", runs=50, seed=1)


def is_lyssas(value):
    return type(value).__module__.partition(".")[0] == "lyssa"


def _walk(value, place, found):
    if isinstance(value, Mapping) and not hasattr(value, "data_vars"):
        if not place.endswith("strategies"):  # a search names its strategy after what it found
            found[f"{place} keys"] |= set(map(str, value))
        for item in value.values():
            _walk(item, f"{place}[]", found)
    elif hasattr(value, "data_vars"):
        found[place] |= {*value.variables, *value.dims, *value.attrs}
    elif is_lyssas(value):
        _walk_attributes(value, place, found)
    elif isinstance(value, list | tuple):
        for item in value:
            _walk(item, f"{place}[]", found)


def _walk_attributes(value, place, found):
    if isinstance(value, lyssa.Model):
        found[f"{place} is a"] = {"Model"}
        if place != "load":
            return
    inherited = dir(tuple) if isinstance(value, tuple) else dir(Exception)
    names = {name for name in dir(value) if not name.startswith("_") and name not in inherited}
    names |= set(getattr(value, "_fields", ()))
    found[place] |= names | {name for name in _PROTOCOLS if hasattr(value, name)}
    if isinstance(value, tuple):
        found[f"{place} unpacks as"] = {" ".join(value._fields)}
    for name in names:
        attribute = getattr(value, name)
        if inspect.isroutine(attribute):
            found[f"{place}.{name}()"] = _parameters(attribute)
        else:
            _walk(attribute, f"{place}.{name}", found)


def _parameters(function):
    kinds = defaultdict(list)
    for name, parameter in inspect.signature(function).parameters.items():
        kinds[parameter.kind.name].append(name + "=" * (parameter.default is not parameter.empty))
    first, last = kinds["POSITIONAL_ONLY"], kinds["KEYWORD_ONLY"]
    return [*first, *"/" * bool(first), *kinds["POSITIONAL_OR_KEYWORD"], *"*" * bool(last), *last]
