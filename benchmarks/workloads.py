"""The models that the engine's benchmarks run. Their values are illustrative."""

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
