"""`analyze`: everything that can be said about a model at constant or periodic rates."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from lyssa.analysis.algebra.rational import Budget
from lyssa.analysis.control.thresholds import control_effects, threshold_notes
from lyssa.analysis.equilibria.balance import NotDefined, steady_version, without_tallies
from lyssa.analysis.equilibria.disease_free import disease_free_state
from lyssa.analysis.equilibria.empty_groups import empty_group_notes
from lyssa.analysis.equilibria.search import EquilibriumSearch
from lyssa.analysis.notes import assumptions, coverage_notes, growth_notes, setting_notes
from lyssa.analysis.periodic.campaigns import without_campaigns
from lyssa.analysis.periodic.contour import contour_under
from lyssa.analysis.periodic.crossings import periodic_controls
from lyssa.analysis.periodic.cycle import Cycle, is_periodic
from lyssa.analysis.periodic.floquet import Floquet
from lyssa.analysis.periodic.indices import periodic_indices
from lyssa.analysis.periodic.seasons import (
    Periodic,
    importations,
    lasting_model,
    long_run_number,
    open_windows,
    periodic_notes,
    periodic_warnings,
    require_lasting,
)
from lyssa.analysis.plausibility import (
    culling_warnings,
    input_warnings,
    own_outbreak,
    result_warnings,
)
from lyssa.analysis.reproduction.checked import generation_of, require_agreement
from lyssa.analysis.reproduction.formulas import ReproductionFormulas
from lyssa.analysis.reproduction.grid import Ranges
from lyssa.analysis.reproduction.next_generation import NextGeneration, spillover_of
from lyssa.analysis.reproduction.sensitivity import sensitivity_indices, through_settings
from lyssa.analysis.results import Analysis, NextGenerationMatrices, ReproductionNumber
from lyssa.errors import InputError, listed
from lyssa.model.expressions.trees import ZERO, Maximum, evaluate
from lyssa.model.frozen import FrozenMap
from lyssa.model.model import Model, require_model
from lyssa.model.reading.reading import reading_of
from lyssa.model.strategy import Strategy


def analyze(
    model: Model,
    *,
    formulas: bool = True,
    contour: Ranges | None = None,
    strategy: str | None = None,
) -> Analysis:
    """The reproduction numbers, equilibria, sensitivity indices and thresholds of a model.

    What does not exist for this model is None or empty, and `notes` says why.
    `formulas=False` gives only the numbers, which is quicker. `contour` adds R over two parameters,
    as in `{"beta": (0, 100), "theta": None}`, or over a campaign's "coverage" and "interval".
    Under seasons, or a `strategy` whose pulses or windows repeat, R is for a whole period.
    """
    named = require_model(model).strategy(strategy)
    plan, notes = named if strategy else Strategy(), []
    if not strategy and not named.is_constant:
        notes.append(
            f'Runs follow the default strategy "{model.default_strategy}". This analysis leaves '
            "its windows and pulses out. To include them, name that strategy."
        )
    written, model = model, model.with_settings(plan.settings)
    grid = None if contour is None else contour_under(model, plan, contour)
    reading = reading_of(model).summary() if model.infected else None
    warnings = (*input_warnings(model), *(reading.questions if reading else ()))
    bare = Analysis(
        model,
        notes=tuple(notes),
        warnings=warnings,
        reading=reading,
        contour=grid,
        strategy=strategy,
    )
    return _following(_in_the_long_run(bare, plan, formulas), written, plan)


def _following(found: Analysis, before: Model, plan: Strategy) -> Analysis:
    """For an analysis of `before` with the plan's lasting settings."""
    return replace(
        found,
        sensitivity=FrozenMap(through_settings(found.sensitivity, before, plan)),
        notes=(*found.notes, *setting_notes(before, plan)),
    )


def _in_the_long_run(bare: Analysis, plan: Strategy, formulas: bool) -> Analysis:
    model, notes = bare.model, bare.notes
    try:
        require_lasting(model, plan)
        if is_periodic(model, plan):
            return _periodic(bare, plan)
        if plan.windows:
            notes += ("This analysis is for the time after the strategy's windows have opened.",)
        found = _constant(replace(bare, model=lasting_model(model, plan), notes=notes), formulas)
        return _following(found, model, open_windows(plan))
    except NotDefined as reason:
        return replace(bare, notes=(str(reason), *bare.notes))


def _periodic(bare: Analysis, plan: Strategy) -> Analysis:
    model, floquet = bare.model, Floquet.of(Cycle.of(bare.model, plan))
    groups = {name: ReproductionNumber(floquet.values[g]) for name, g in floquet.groups.items()}
    spillover = spillover_of(floquet.cycle.model, floquet.F.max(axis=(0, 1)), floquet.values)
    number = ReproductionNumber(floquet.value, None, FrozenMap(groups), spillover)
    notes, uncontrolled = [*bare.notes, *periodic_notes(floquet, plan)], number
    if not plan.is_constant or any(model.values[control] for control in model.controls):
        uncontrolled = ReproductionNumber()
        with _noting(notes, "With no control: "):
            plain = _uncontrolled(model)
            uncontrolled = ReproductionNumber(
                long_run_number(plain, without_campaigns(floquet.cycle))
            )
    periodic, budget = Periodic.of(floquet), Budget(10)
    sensitivity = periodic_indices(floquet, budget)
    if not floquet.value:
        notes.append("R is zero, so it has no sensitivity indices.")
    elif missing := [name for name in model.parameters if name not in sensitivity]:
        reason = "there was no time" if budget.spent else "R has no single slope in them"
        notes.append(f"The indices of {listed(missing, most=8)} are left out, since {reason}.")
    controls = periodic_controls(floquet, budget)
    lowering = [name for name, control in controls.items() if control.threshold]
    rounds = periodic.campaign
    routes = rounds.acts_on if rounds and any(rounds.thresholds.values()) else ()
    return replace(
        bare,
        reproduction_number=number,
        reproduction_number_without_controls=uncontrolled,
        sensitivity=FrozenMap(sensitivity),
        controls=FrozenMap(controls),
        importation=importations(floquet),
        notes=tuple(notes),
        warnings=(
            *bare.warnings,
            *culling_warnings(model, lowering, routes),
            *periodic_warnings(floquet, uncontrolled.value),
        ),
        periodic=periodic,
    )


def _constant(bare: Analysis, formulas: bool) -> Analysis:
    model, reading, notes, warnings = bare.model, bare.reading, [*bare.notes], [*bare.warnings]
    steady = steady_version(model)
    notes += empty_group_notes(without_tallies(model))
    found: dict[str, Any] = {"importation": reading.importations if reading else ()}
    disease_free, generations = None, []
    budget = Budget(2 * formulas)
    with _noting(notes):
        at_rest = disease_free_state(steady, growing=True)
        if not at_rest.growths:
            disease_free = at_rest
            found["disease_free_state"] = FrozenMap(at_rest.counts)
        notes += assumptions(model, at_rest, found["importation"])
        generation = NextGeneration.of(at_rest)
        require_agreement(steady, generation)
        notes += growth_notes(generation)
        generations.append(generation)
        derived = ReproductionFormulas(generation, budget)
        found["reproduction_number"] = _reproduction_number(derived)
        F, V = (tuple(map(tuple, (matrix + 0.0).tolist())) for matrix in generation.matrices)
        found["next_generation"] = NextGenerationMatrices(model.infected, F, V, derived.matrices)
    if model.controls and model.infected:
        with _noting(notes, "With every control at zero: "):
            generations.append(generation_of(_uncontrolled(steady)))
            derived = ReproductionFormulas(generations[-1], Budget(1 * formulas))
            found["reproduction_number_without_controls"] = _reproduction_number(derived)
    elif generations:
        found["reproduction_number_without_controls"] = found["reproduction_number"]
    numbers = [entry for entry in found.values() if isinstance(entry, ReproductionNumber)]
    if formulas and any(number.expression is None for number in numbers):
        notes.append(
            "R is given as a number without a formula: it has no simple closed form, or the "
            "algebra would take too long."
        )
    if "reproduction_number" in found:
        with _noting(notes):
            found["sensitivity"] = FrozenMap(sensitivity_indices(generation))
            if undefined := [name for name in model.parameters if name not in found["sensitivity"]]:
                notes.append(
                    f"R has no single slope in {listed(undefined)}, as when "
                    "two groups tie for "
                    "the largest R, so those sensitivity indices are left out."
                )
        found["controls"] = FrozenMap(control_effects(generation, Budget(8)))
        notes += threshold_notes(found["controls"])
        lowering = [
            name for name, c in found["controls"].items() if c.threshold or c.group_thresholds
        ]
        warnings += culling_warnings(model, lowering)
        found["own_outbreak"] = own_outbreak(model, generation)
    search = EquilibriumSearch(steady, disease_free)
    found["equilibria"] = search.equilibria(formulas)
    for equilibrium in found["equilibria"]:
        warnings += (
            reading_of(model).drifted(equilibrium.state).values() if equilibrium.stable else ()
        )
    notes += coverage_notes(search.coverage)
    notes += [
        f"The stability of equilibrium {number} is undecided, since {equilibrium.no_slope}."
        for number, equilibrium in enumerate(found["equilibria"], 1)
        if equilibrium.no_slope
    ]
    if formulas and any(equilibrium.expressions is None for equilibrium in found["equilibria"]):
        notes.append(
            "Equilibria without formulas are given as numbers: they have no simple closed form, "
            "or the algebra would take too long."
        )
    return replace(
        bare,
        **found,
        equilibria_complete=search.coverage.complete,
        notes=tuple(notes),
        warnings=(*warnings, *result_warnings(generations)),
    )


@contextmanager
def _noting(notes: list[str], prefix: str = "") -> Iterator[None]:
    try:
        yield
    except NotDefined as reason:
        if str(reason) not in notes:
            notes.append(f"{prefix}{reason}")


def _uncontrolled(model: Model) -> Model:
    result = model.without_controls()
    try:
        _ = result.rates, result.initial_values
    except InputError:
        raise NotDefined("The model divides by zero, so it has no reproduction number.") from None
    return result


def _reproduction_number(formulas: ReproductionFormulas) -> ReproductionNumber:
    generation = formulas.generation
    groups = {}
    for name, members in generation.groups.items():
        formula = formulas.for_group(members)
        # The formula's exact value spares a reader R = 2.9999999999999996.
        exact = (
            generation.value(members)
            if formula is None
            else evaluate(formula, formulas.model.values)
        )
        groups[name] = ReproductionNumber(float(exact), formula)
    parts = list(dict.fromkeys(group.expression for group in groups.values())) or [ZERO]
    expression = None if None in parts else parts[0] if len(parts) == 1 else Maximum(*parts)
    value = max((group.value or 0.0 for group in groups.values()), default=0.0)
    return ReproductionNumber(value, expression, FrozenMap(groups), generation.spillover)
