"""A random model, rewritten in an equivalent way, gives the same figures.

Set LYSSA_REWRITES to try more models.
"""

import os
import re
from dataclasses import replace

import pytest
from pytest import approx
from random_models import random_model

import lyssa
from lyssa.present.wording import findings

DAYS = 365.25


def members_of(model, group):
    return [name for name in model.initial if name[1:] == group]


def groups_of(model):
    return [name[1:] for name in model.initial if name[0] == "S"]


def renamed(rate, names):
    return re.sub(r"\b[A-Z]\d\b", lambda found: names.get(found[0], found[0]), rate)


def total_as_state(model):
    initial, flows = dict(model.initial), list(model.flows)
    for group in groups_of(model):
        members, total = members_of(model, group), f"N{group}"
        initial[total] = sum(model.initial[name] for name in members)
        flows = [(a, b, rate.replace(f"({' + '.join(members)})", total)) for a, b, rate in flows]
        flows += [("", total, rate) for a, b, rate in model.flows if not a and b in members]
        flows += [(total, "", f"mu{group}*{total}")]
        flows += [
            (total, "", rate)
            for a, b, rate in model.flows
            if a in members and not b and not rate.startswith("mu")
        ]
    return replace(model, initial=initial, flows=flows)


def implicit_susceptibles(model):
    rest = {
        f"S{g}": f"({' - '.join([f'N{g}', *members_of(model, g)[1:]])})" for g in groups_of(model)
    }
    model = total_as_state(model)
    ends = [
        ("" if a in rest else a, "" if b in rest else b, renamed(rate, rest))
        for a, b, rate in model.flows
    ]
    initial = {name: count for name, count in model.initial.items() if name not in rest}
    return replace(model, initial=initial, flows=[flow for flow in ends if flow[0] or flow[1]])


def two_patches(model):
    """Each holds half of every compartment. They mix freely, and exchange individuals."""
    both = {name: f"({name}a + {name}b)" for name in model.initial}
    flows = []
    for here, there in ("ab", "ba"):
        for a, b, rate in model.flows:
            each = f"{renamed(rate.removesuffix('*' + a), both)}*{a}{here}" if a else f"{rate}/2"
            flows.append((a and a + here, b and b + here, each))
        flows += [(name + here, name + there, f"travel*{name}{here}") for name in model.initial]
    return replace(
        model,
        initial={
            name + patch: count / 2 for patch in "ab" for name, count in model.initial.items()
        },
        parameters=model.parameters | {"travel": 0.7},
        flows=flows,
        infected=[name + patch for patch in "ab" for name in model.infected],
    )


def zero_terms(model):
    flows = list(model.flows)
    for group in groups_of(model):
        S, entry, *_, last = *members_of(model, group), members_of(model, group)[-1]
        flows += [(S, entry, f"z*{S}*{entry}"), ("", entry, "z"), (entry, "", f"z*{entry}")]
        flows += [(last, entry, f"z*{last}")] * (last != entry)
    return replace(model, parameters=model.parameters | {"z": 0}, flows=flows)


def in_days(model):
    shares = ("k", "leak")
    values = {n: v if n.startswith(shares) else v / DAYS for n, v in model.parameters.items()}
    return replace(model, parameters=values)


def figures(build, model, as_equations=False, unit=1):
    text = model.text(as_equations).replace('"year"', '"year"' if unit == 1 else '"day"')
    controls = [name for name in model.parameters if name.startswith("theta")]
    loaded = build(f"controls = {controls}\n{text}")
    analysis = lyssa.analyze(loaded, formulas=False)
    scenario = lyssa.compare(loaded, "5 years").scenarios[-1]
    found = {
        "R": analysis.reproduction_number.value,
        "R in compare": scenario.reproduction_number,
        "R without controls": analysis.reproduction_number_without_controls.value,
        "peak time": round(scenario.burden.peak_time / unit, 2),
        "imported": len(analysis.importation),
        "questions": len(analysis.reading.questions),
    }
    for index, burden in enumerate([scenario.burden, *by_group(scenario)]):
        for key in ("peak", "total_cases", "cases_averted", "clinical_cases"):
            found[f"{key} {index}"] = getattr(burden, key)
    for name, control in analysis.controls.items():
        found[f"threshold {name}"] = control.threshold and control.threshold * unit
        for key in ("immunity", "immunity_at_threshold"):
            for entry in getattr(control, key):
                found[f"{key} {name} {entry.complete}"] = entry.share
    found |= {f"index {n}": v for n, v in analysis.sensitivity.items() if abs(v) > 1e-8}
    words = " ".join([*findings(analysis)[:1], *analysis.warnings])
    settles = " ".join(line for line in findings(analysis) if line.startswith("Where it settles"))
    told = re.findall(r"[\d.,]+(?:%| days| more)|\([\d.,]+\)|^[^.]*", f"{words} {settles}")
    return {key: value for key, value in found.items() if value is not None}, sorted(told)


def by_group(scenario):
    def group(item):
        return scenario.run.model.populations[item[0]][0][1]

    return [burden for _, burden in sorted(scenario.by_population.items(), key=group)]


@pytest.mark.parametrize("seed", range(int(os.environ.get("LYSSA_REWRITES", 5))))
def test_every_figure_stays_the_same(build, seed):
    model = random_model(seed, most_groups=2)
    numbers, words = figures(build, model)
    rewritten = {"equations": (model, True), "days": (in_days(model), False, DAYS)}
    for rewrite in (total_as_state, implicit_susceptibles, two_patches, zero_terms):
        for as_equations in (False, True):
            rewritten[f"{rewrite.__name__}, {as_equations=}"] = rewrite(model), as_equations
    for way, arguments in rewritten.items():
        other_numbers, other_words = figures(build, *arguments)
        assert other_numbers == approx(numbers, rel=1e-5, abs=1e-6), way
        assert other_words == words, way
