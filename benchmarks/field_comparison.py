"""The planning model beside Serengeti's records and RabiesEcon's published results.

Serengeti needs LYSSA_EXTERNAL_DATA; docs/methods/field-comparison.md says where the tables are
published.
"""

import os
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from workloads import serengeti_plan

import lyssa
from lyssa.planning.inputs.contents import Plan
from lyssa.planning.inputs.reader import load_plan

RUNS, SEED = 1000, 1


def plan_from(text: str) -> Plan:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "plan.toml").write_text(f"format = 1\n{text}")
        return load_plan(Path(folder, "plan.toml"))


def serengeti(folder: Path) -> None:
    found = lyssa.data(folder / "cases.csv", sum=True, per="year").column("cases")
    plan = plan_from(serengeti_plan(folder, "doses") + "[strategies.nothing]")
    for seed in (SEED, 2, 3):
        result = lyssa.plan(plan, runs=RUNS, seed=seed)
        years, counts = [year.rabid_dogs for year in result.history], found[-len(result.history) :]
        held = sum(y.low <= count <= y.high for y, count in zip(years, counts, strict=True))
        print(
            f"Seed {seed}, from doses: {result.replay.rabid_dogs} against {counts.sum():.0f}; "
            f"{held} of {len(years)} years held; correlation "
            f"{np.corrcoef([y.mean for y in years], counts)[0, 1]:.2f}"
        )
    weighed = lyssa.plan(
        plan_from(serengeti_plan(folder, "doses", "cases") + "[strategies.nothing]"), seed=SEED
    )
    print("| Year | Immune | Found | From doses | With cases too |")
    alone = lyssa.plan(plan, runs=RUNS, seed=SEED).history
    for year, other in zip(alone, weighed.history[-len(alone) :], strict=True):
        cells = (
            f"{s.mean:.0f} ({s.low:.0f} to {s.high:.0f})"
            for s in (year.rabid_dogs, other.rabid_dogs)
        )
        print(f"| {year.year} | {year.immunity:.0%} | {other.found:.0f} | {' | '.join(cells)} |")
    print(replace(weighed.replay, area_immunity={}), weighed.warnings)
    gaps(folder)


def gaps(folder: Path) -> None:
    """The same doses on the western half of the dogs, and everywhere."""
    areas = plan_from(serengeti_plan(folder) + "[strategies.nothing]").areas
    order = areas.centers[:, 0].argsort()
    west = order[areas.dogs[order].cumsum() <= areas.dogs.sum() / 2]
    share = 0.7 * areas.dogs[west].sum() / areas.dogs.sum()
    plan = plan_from(
        f"""{serengeti_plan(folder)}
        [strategies.nothing]
        [strategies.everywhere]
        vaccination = {{ coverage = {share} }}
        [strategies.west]
        vaccination = {{ coverage = 0.7, areas = {[areas.names[area] for area in west]} }}
        [strategies.all-70]
        vaccination = {{ coverage = 0.7 }}"""
    )
    for name, outcome in lyssa.plan(plan, runs=RUNS, seed=SEED).strategies.items():
        totals = outcome.totals
        print(f"{name}: {totals['rabid_dogs'].mean:,.0f} rabid, {totals['doses'].mean:,.0f} doses")


def rabies_econ() -> None:
    print("| R | Rabid dogs | Human deaths | Fall in rabid dogs | Cost per death averted |")
    for number in (1.2, 1.7):
        plan = plan_from(
            f"""years = 10
            population = {{ people = 1000000, dogs = 100000 }}
            disease = {{ reproduction_number = {number} }}
            [strategies.nothing]
            [strategies.half]
            vaccination = {{ coverage = 0.5, every = "1 year" }}"""
        )
        nothing, half = lyssa.plan(plan, runs=RUNS, seed=SEED).strategies.values()
        before, after = (outcome.totals["rabid_dogs"].mean for outcome in (nothing, half))
        print(
            f"| {number} | {before:,.0f} | {nothing.totals['human_deaths'].mean:,.0f} "
            f"| {1 - after / before:.0%} | {half.cost_per_death_averted:,.0f} |"
        )


if __name__ == "__main__":
    if "LYSSA_EXTERNAL_DATA" in os.environ:
        serengeti(Path(os.environ["LYSSA_EXTERNAL_DATA"], "data", "serengeti", "villages"))
    rabies_econ()
