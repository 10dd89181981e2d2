"""The models that the engine's benchmarks run. Their values are illustrative."""

from pathlib import Path

import numpy as np

import lyssa

MONTHS = np.arange(241.0)


def field_like(dogs: float = 6200) -> lyssa.Model:
    """stray-domestic with 22 days' incubation and 3 days infectious, at its disease-free state."""
    model = lyssa.load("stray-domestic")
    rates = dict.fromkeys(("delta_s", "delta_d"), "1 / (22 days)")
    rates |= dict.fromkeys(("epsilon_s", "epsilon_d"), "1 / (3 days)")
    model = model.with_parameters(rates, A_s=0.24 * dogs / 2, A_d=0.11 * dogs / 2)
    state = lyssa.analyze(model).disease_free_state or {}
    return model.with_parameters(
        {name: round(count) for name, count in state.items()}, E_s=80, I_s=10
    )


def transmission(model: lyssa.Model, reproduction_numbers: np.ndarray) -> dict[str, np.ndarray]:
    """The strays' transmission rate for each R. Domestic dogs meet strays half as often."""
    now = lyssa.analyze(model).reproduction_number.value or 1
    beta = model.parameters["beta_s"].value * reproduction_numbers / now
    return {"beta_s": beta, "beta_d": beta / 2}


def serengeti_plan(folder: Path, *records: str) -> str:
    """A plan's text, but for its format and strategies. `records` are "doses" and "cases"."""
    history = [f'history.{name} = "{(folder / name).as_posix()}.csv"' for name in records]
    history += ["history.detected = { value = 0.9, range = [0.8, 1] }"] * ("cases" in records)
    lines = [
        "start_year = 2023",
        'population.growth = "3.4%"',
        f'areas.file = "{(folder / "villages.geojson").as_posix()}"',
        "disease.incursions_per_year = 7",
        *history,
    ]
    return "\n".join(lines) + "\n"
