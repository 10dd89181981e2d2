"""The planning model beside Serengeti's records and RabiesEcon's published results.

Serengeti needs LYSSA_EXTERNAL_DATA; docs/methods/field-comparison.md says where the tables are
published.
"""

import os
import tempfile
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

import lyssa
from lyssa.engine.ensembles.executors import executor
from lyssa.model.expressions.trees import constant
from lyssa.model.frozen import FrozenMap
from lyssa.model.strategy import Strategy, Window
from lyssa.planning.dogs import Dogs
from lyssa.planning.draws import draw
from lyssa.planning.inputs.contents import Plan, Program, Round
from lyssa.planning.inputs.reader import load_plan
from lyssa.planning.ledger import ledger

RUNS, SEED = 1000, 1


def plan_from(text: str) -> Plan:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "plan.toml").write_text(f"format = 1\n{text}")
        return load_plan(Path(folder, "plan.toml"))


def spread(values: np.ndarray) -> str:
    low, high = np.quantile(values, [0.025, 0.975])
    return f"{values.mean():,.0f} ({low:,.0f} to {high:,.0f})"


def serengeti(folder: Path) -> None:
    monthly = {"per": "month", "start": "2002-01"}
    district = lyssa.data(
        folder / "incidence_coverage_model_data_district.csv", time="month", **monthly
    )
    [deaths] = lyssa.data(next(folder.glob("*human_deaths*")), **monthly).series.values()
    doses = lyssa.data(folder / "vaccination_table.csv").column("n_dogs_vax_dist")
    counts = district.column("dogs")
    shares = doses / counts.reshape(-1, 12).mean(axis=1)
    plan = plan_from(
        f"""years = {len(doses)}
        [population]
        people = {district.column("humans").mean():.0f}
        dogs = {counts[0]:.0f}
        vaccinated_dogs = "{100 * district.column("vax")[0]:.0f}%"
        [disease]
        incursions_per_year = {{ value = 7, range = [2.7, 15.6] }}
        [strategies.observed]"""
    )
    rounds = tuple(Round(year + Fraction(1, 2), s, s) for year, s in enumerate(shares.tolist()))
    program = Program(vaccination=rounds, routine_vaccination=(0, 0))
    windows = tuple(
        Window(
            Fraction(month, 12),
            Fraction(month + 1, 12),
            FrozenMap({"dogs": constant(Fraction(round(count)))}),
        )
        for month, count in enumerate(counts)
    )

    class GrowingDogs(Dogs):
        def _record(self, strategy: Strategy, *rest: Any) -> Any:
            return super()._record(replace(strategy, windows=windows), *rest)

    draws = draw(plan, {}, RUNS, SEED)
    with executor(None, None) as pool:
        runs = GrowingDogs(plan, draws, SEED, pool).run(program)
    died = ledger(plan, program, runs, draws, SEED).yearly["human_deaths"]
    print("| Years | Immune | Lyssa | Rabid dogs | Lyssa | Deaths | Lyssa |")
    for first, stop in ((0, 5), (5, 10), (10, 15), (15, 21), (0, 21)):
        months = slice(12 * first, 12 * stop)
        print(
            f"| {2002 + first} to {2001 + stop} | {district.column('immune')[months].mean():.0%} "
            f"| {runs.monthly_immunity[months].mean():.0%} "
            f"| {district.column('cases')[months].sum():,.0f} "
            f"| {spread(runs.rabid[first:stop].sum(axis=0))} | {deaths[months].sum():.0f} "
            f"| {spread(died[first:stop].sum(axis=0))} |"
        )
    print(
        f"Doses: {doses.sum():,.0f} given, "
        f"{runs.campaign_doses.sum(axis=0).mean():,.0f} in the model"
    )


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
        serengeti(Path(os.environ["LYSSA_EXTERNAL_DATA"], "data", "serengeti"))
    rabies_econ()
