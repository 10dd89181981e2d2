"""The commands and their options, and the JSON keys, CSV columns and sheets that they write."""

import csv
import json
import re
from collections import defaultdict
from contextlib import closing

import openpyxl
from released.running import command

_CHANCE = "--stochastic --until 1 --runs 4 --seed 1"
_SAMPLE = "--runs 64 --seed 1 --outcome R --outcome peak"
_FIT = "fit dogs.toml cases.csv --observe onset=cases --estimate beta --seed 1"
_PLAN = "plan plan-with-fit.toml --runs 50 --seed 1"
_RUNS = {
    "models": "models",
    "models NAME": "models dog-seir",
    "convert": "convert dogs.toml converted.xml --strategy campaigns",
    "analyze": "analyze dogs.toml --set mu=0.4 --set S=20000",
    "simulate": "simulate dogs.toml --strategy campaigns -o out.csv",
    "simulate --stochastic": f"simulate dogs.toml {_CHANCE} -o out.csv",
    "simulate --summary": f"simulate dogs.toml {_CHANCE} --summary --exact -o out.csv",
    "compare": "compare dogs.toml --strategy nothing --strategy campaigns -o out.csv",
    "compare --vary": "compare dogs.toml --vary theta=0,1 -o out.csv",
    "uncertainty": f"uncertainty dogs.toml {_SAMPLE} -o out.csv",
    "uncertainty sobol": f"uncertainty dogs.toml {_SAMPLE} --method sobol -o out.csv",
    "prove": "prove dogs.toml",
    "prove, R below 1": "prove dogs.toml --set theta=2",
    "prove, backward": "prove equations.toml",
    "series": "series equations.toml --order 3 -o out.csv",
    "series --until": "series equations.toml --order 3 --symbolic --until 0.01 -o out.csv",
    "bifurcate": "bifurcate equations.toml --vary beta=0.01:0.08 -o out.csv",
    "report": "report dogs.toml",
    "reproduce": "reproduce dog-seir -o out.csv",
    "data": "data cases.csv -o out.csv",
    "fit": f"{_FIT} --holdout 3 --backtest 1 -o out.csv",
    "fit mcmc": f"{_FIT} --method mcmc --steps 200 -o out.csv",
    "plan": f"{_PLAN} -o out.csv",
    "plan --budget": f"{_PLAN} --budget 1000000 -o out.xlsx",
    "plan --target": f"{_PLAN} --target 50%",
}
# The entries of each of these are alike, and are recorded once, as "*".
_ALIKE = {"assumptions", "bands", "parameters", "strategies", "totals", "yearly"}


def observe():
    found = defaultdict(set)
    found["lyssa()"] = _parameters(command("--help"))
    for name in re.findall(r"^  (\S+)", _section(command("--help"), "Commands"), re.M):
        found[f"lyssa {name}()"] = _parameters(command(f"{name} --help"))
    for name, line in _RUNS.items():
        _walk(json.loads(command(f"{line} --json")), f"{name}: json", found)
        if line.endswith("out.csv"):
            with open("out.csv", encoding="utf-8-sig", newline="") as file:
                found[f"{name}: csv"] = set(next(csv.reader(file)))
        elif line.endswith("out.xlsx"):
            with closing(openpyxl.load_workbook("out.xlsx")) as workbook:
                found[f"{name}: sheets"] = set(workbook.sheetnames)
                for sheet in workbook:
                    found[f"{name}: sheet {sheet.title}"] = set(next(sheet.values)) - {None}
    return found


def _section(text, heading):
    return text.partition(f"\n{heading}:\n")[2].partition("\n\n")[0]


def _entries(text, heading):
    """Each entry's first column, and "=" if it is optional."""
    for entry in re.split(r"^  (?=\S)", _section(text, heading), flags=re.M)[1:]:
        yield re.split(r"  |\n", entry)[0], "" if re.search(r"required\]", entry) else "="


def _parameters(text):
    arguments = [f"argument {i}{end}" for i, (_, end) in enumerate(_entries(text, "Arguments"), 1)]
    options = [
        spelling + " VALUE" * (not column.split()[-1].startswith("-")) + end
        for column, end in _entries(text, "Options")
        for spelling in re.findall(r"(?<!\S)--?[\w-]+", column)
    ]
    return [*arguments, "/", "*", *options]


def _walk(value, place, found):
    if isinstance(value, dict):
        last = place.rpartition(".")[2]
        if last != "strategies":  # a search names its strategy after what it found
            found[place] |= set(value)
        for key, item in value.items():
            _walk(item, f"{place}.{'*' if last in _ALIKE else key}", found)
    elif isinstance(value, list):
        for item in value:
            _walk(item, f"{place}[]", found)
