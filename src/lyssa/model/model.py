"""The immutable Model."""

import datetime
from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import ClassVar, Literal, TypeVar

import sympy
from sympy import Expr, Symbol

from lyssa.errors import InputError, listed, located, unknown
from lyssa.model import limits
from lyssa.model.expressions import quantities
from lyssa.model.expressions.tokens import plain
from lyssa.model.expressions.trees import (
    TIME,
    ZERO,
    constant,
    evaluate,
    measure,
    names_in,
    substitute,
)
from lyssa.model.frozen import FrozenMap
from lyssa.model.groups.indices import Groups
from lyssa.model.groups.selection import selected
from lyssa.model.strategy import Strategy
from lyssa.results import Displayable

DISTRIBUTIONS = ("uniform", "log-uniform", "triangular", "normal", "lognormal")
Given = TypeVar("Given")


@dataclass(frozen=True)
class Parameter:
    exact: Fraction
    time_power: int | None = None
    range: tuple[float, float] | None = None
    description: str = ""
    source: str = ""
    illustrative: bool = False
    distribution: str = "uniform"
    """How values are drawn over the range."""

    @property
    def value(self) -> float:
        """In the model's unit of time."""
        return float(self.exact)

    def changed_to(self, exact: Fraction, time_power: int | None = None) -> "Parameter":
        """The source vouched for the old value, so it does not carry over to a new one."""
        if exact == self.exact:
            return self
        if time_power is None and exact:  # a bare number for a rate is still a rate
            time_power = self.time_power
        changed = Parameter(exact, time_power, description=self.description)
        if self.range is not None and self.range[0] <= float(exact) <= self.range[1]:
            return replace(changed, range=self.range, distribution=self.distribution)
        return changed


@dataclass(frozen=True)
class Flow:
    """Individuals per unit of time. None is the outside. Flows may share a name."""

    name: str
    source: str | None
    target: str | None
    rate: Expr

    @property
    def route(self) -> str:
        return f"{self.source or ''} -> {self.target or ''}".strip()


@dataclass(frozen=True)
class Roles:
    """What a file says that its compartments are. None leaves a role to Lyssa's reading."""

    immune: tuple[str, ...] | None = None
    clinical: tuple[str, ...] | None = None
    not_individuals: tuple[str, ...] | None = None

    def given(self) -> dict[str, tuple[str, ...]]:
        return {role: names for role, names in asdict(self).items() if names is not None}


@dataclass(frozen=True, repr=False)
class Model(Displayable):
    """A compartment model. Get one from `lyssa.load`, and vary it with `with_parameters`."""

    _view: ClassVar[Literal["model"]] = "model"

    name: str
    title: str
    description: str
    source: str
    time_unit: str
    horizon: Fraction
    initial: Mapping[str, Expr]
    labels: Mapping[str, str]
    parameters: Mapping[str, Parameter]
    derived: Mapping[str, Expr]
    """Each uses only those before it."""
    flows: tuple[Flow, ...]
    infected: tuple[str, ...]
    controls: tuple[str, ...]
    new_infections: tuple[str, ...] | None
    populations: Mapping[str, tuple[str, ...]]
    strategies: Mapping[str, Strategy]
    illustrative_initial: bool = False
    from_equations: bool = False
    start: datetime.date | None = None
    """The date of time 0."""
    draws: Mapping[str, tuple[float, ...]] = FrozenMap()
    """Equally long columns, by parameter or compartment. Each row is one joint draw."""
    roles: Roles = Roles()
    fit_warnings: tuple[str, ...] = ()
    """Those of the fit that gave the values, for whatever uses them to repeat."""
    period: Fraction | None = None
    """Of the rates, where the file states it."""
    groups: Groups | None = field(default=None, compare=False)
    """How its file wrote it by index. That leaves it equal to the same model written out."""

    def with_parameters(
        self, values: Mapping[str, quantities.Value] | None = None, /, **named: quantities.Value
    ) -> "Model":
        """A copy with other parameter or initial values, given as numbers or text with units.

        >>> model.with_parameters({"lambda": 2}, rho="1 / (22 days)", S=5000)
        """
        parameters, initial = dict(self.parameters.items()), dict(self.initial.items())
        given = by_member(self, {**(values or {}), **named})
        for name, value in given.items():
            with located(f"{name}={value}"):
                if name not in initial and name not in parameters:
                    require_parameter(name, [*parameters, *initial], self.derived)
                expression, time_power = quantities.quantity(value, self.time_unit, self.values)
                exact = evaluate(expression, self.values)
                if name in initial:
                    initial[name] = constant(exact)
                else:
                    require_same_kind(name, parameters[name], time_power)
                    parameters[name] = parameters[name].changed_to(exact, time_power)
        changed = replace(
            self,
            parameters=FrozenMap(parameters),
            initial=FrozenMap(initial),
            draws=self._draws_without(given),
        )
        if not self._initial_inputs.isdisjoint(given):
            for name, value in changed.initial_values.items():
                require_count(name, value)
        return changed

    @property
    def default_strategy(self) -> str | None:
        return next((name for name, plan in self.strategies.items() if plan.default), None)

    def strategy(self, name: str | None) -> Strategy:
        name = self.default_strategy if name is None else name
        if name is None:
            return Strategy()
        if name not in self.strategies:
            raise InputError(unknown("strategy", name, self.strategies))
        return self.strategies[name]

    def with_settings(self, settings: Mapping[str, Expr]) -> "Model":
        """A copy with a strategy's or a window's settings in force."""
        values = {name: evaluate(value, self.values) for name, value in settings.items()}
        return self.with_parameters(values) if values else self

    def without_controls(self) -> "Model":
        """The model with every control struck out of its flows."""
        return replace(
            self,
            parameters=FrozenMap(
                (n, p) for n, p in self.parameters.items() if n not in self.controls
            ),
            derived=FrozenMap({**dict.fromkeys(self.controls, ZERO), **self.derived}),
            controls=(),
            strategies=FrozenMap(),
            draws=self._draws_without(self.controls),
        )

    def _draws_without(self, names: Collection[str]) -> Mapping[str, tuple[float, ...]]:
        return FrozenMap((name, column) for name, column in self.draws.items() if name not in names)

    @cached_property
    def compartments(self) -> tuple[str, ...]:
        return tuple(self.initial)

    @cached_property
    def flow_names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(flow.name for flow in self.flows))

    @cached_property
    def values(self) -> Mapping[str, Fraction]:
        return FrozenMap((name, parameter.exact) for name, parameter in self.parameters.items())

    @cached_property
    def initial_expressions(self) -> Mapping[str, Expr]:
        return FrozenMap(zip(self.initial, self._written_out(self.initial.values()), strict=True))

    @cached_property
    def _initial_inputs(self) -> frozenset[str]:
        return frozenset(self.initial).union(*map(names_in, self.initial_expressions.values()))

    @cached_property
    def initial_values(self) -> Mapping[str, Fraction]:
        used = FrozenMap((n, self.values[n]) for n in self._initial_inputs if n in self.values)
        counts = _all_evaluated(tuple(self.initial_expressions.values()), used)
        return FrozenMap(zip(self.initial, counts, strict=True))

    @cached_property
    def rates(self) -> tuple[Expr, ...]:
        """Each flow's rate in compartments, parameters and time alone."""
        return self._written_out(flow.rate for flow in self.flows)

    @cached_property
    def equations(self) -> Mapping[str, Expr]:
        """Each compartment's rate of change, in compartments, parameters and time alone."""
        terms: dict[str | None, list[Expr]] = {name: [] for name in (*self.compartments, None)}
        for flow, rate in zip(self.flows, self.rates, strict=True):
            terms[flow.source].append(-rate)
            terms[flow.target].append(rate)
        return FrozenMap((name, sympy.Add(*terms[name])) for name in self.compartments)

    @property
    def uses_time(self) -> bool:
        return any(TIME.name in names_in(rate) for rate in self.rates)

    def expand(self, expression: Expr) -> Expr:
        return write_out(expression, _definitions(tuple(self.derived.items())))

    def _written_out(self, expressions: Iterable[Expr]) -> tuple[Expr, ...]:
        return _all_written_out(tuple(expressions), tuple(self.derived.items()))


Derived = tuple[tuple[str, Expr], ...]


# Scans make thousands of copies of a model, and what is written out does not depend on values.
@lru_cache(maxsize=64)
def _all_written_out(expressions: tuple[Expr, ...], derived: Derived) -> tuple[Expr, ...]:
    definitions = _definitions(derived)
    return tuple(write_out(expression, definitions) for expression in expressions)


@lru_cache(maxsize=64)
def _all_evaluated(
    expressions: tuple[Expr, ...], values: FrozenMap[Fraction]
) -> tuple[Fraction, ...]:
    return tuple(evaluate(expression, values) for expression in expressions)


@lru_cache(maxsize=16)
def _definitions(derived: Derived) -> Mapping[Symbol, Expr]:
    definitions: dict[Symbol, Expr] = {}
    for name, expression in derived:
        definitions[Symbol(name)] = write_out(expression, definitions)
    return definitions


def write_out(expression: Expr, definitions: Mapping[Symbol, Expr]) -> Expr:
    """Replace derived values by their definitions."""
    result = substitute(expression, definitions)
    size, depth = measure(result)
    if size > limits.EXPANDED_SIZE or depth > limits.EXPANDED_DEPTH:
        raise InputError(
            f"With its derived values written out, this passes the limit of "
            f"{limits.EXPANDED_SIZE:,} operations or {limits.EXPANDED_DEPTH} levels. Simplify it."
        )
    return result


def require_model(model: object) -> Model:
    if not isinstance(model, Model):
        raise InputError(f"Give a Model, as from lyssa.load(…), not {type(model).__name__}.")
    return model


def members(model: Model, typed: str) -> list[str]:
    """The names that one typed by a user stands for: several, if it is a family's."""
    name = plain(str(typed)).strip()
    if model.groups is None or name in model.parameters or name in model.initial:
        return [name]
    return selected(name, model.groups, {*model.parameters, *model.initial, *model.derived})


def by_member(model: Model, given: Mapping[str, Given]) -> dict[str, Given]:
    """As in a file, what is given for fewer groups wins over what is given for more."""
    chosen = []
    for typed, value in given.items():
        with located(typed):
            chosen.append((members(model, typed), value))
    widest_first = sorted(chosen, key=lambda entry: -len(entry[0]))
    values = {name: value for names, value in widest_first for name in names}
    return {name: values[name] for names, _ in chosen for name in names}


def one_member(model: Model, typed: str) -> str:
    """For an axis, along which only one value moves."""
    first, *others = members(model, typed)
    if others:
        raise InputError(
            f'"{typed}" has a value for each group. Name one: '
            f"{listed([first, *others], 'or', most=6)}. To move them together, multiply them by "
            "a new parameter in the model, and name that."
        )
    return first


def require_parameter(name: str, parameters: Collection[str], derived: Mapping[str, Expr]) -> None:
    if name in derived:
        inputs = listed(sorted(names_in(derived[name]))) or "a formula"
        raise InputError(f'"{name}" is computed from {inputs}. Name a plain parameter instead.')
    if name not in parameters:
        raise InputError(unknown("parameter", name, parameters))


def require_same_kind(name: str, old: Parameter, time_power: int | None) -> None:
    if old.time_power is not None and time_power not in (None, old.time_power):
        example = '"1 / (3 years)"' if old.time_power < 0 else '"3 years"'
        kind = "a rate" if old.time_power < 0 else "a length of time"
        raise InputError(f'"{name}" is {kind}. Write it as one, such as {example}.')


def parameter_ends(
    model: Model, name: str, ends: Iterable[quantities.Value]
) -> tuple[Fraction, Fraction]:
    """Two values of a parameter as they were typed, in its units."""
    if name in model.initial:
        raise InputError(f'"{name}" is a compartment. Name a parameter instead.')
    require_parameter(name, model.parameters, model.derived)
    try:
        first, second = () if isinstance(ends, str) else ends
    except (TypeError, ValueError):
        raise InputError("Give two ends, as in (0, 100).") from None
    return (
        model.with_parameters({name: first}).values[name],
        model.with_parameters({name: second}).values[name],
    )


def require_distribution(distribution: str, ends: tuple[float, float] | None) -> None:
    if distribution not in DISTRIBUTIONS:
        raise InputError(unknown("distribution", distribution, DISTRIBUTIONS))
    if ends is None:
        raise InputError("A distribution needs a range. Add one, as in range = [0.3, 0.6].")
    if distribution in ("log-uniform", "lognormal") and ends[0] <= 0:
        raise InputError(f"A {distribution} distribution needs a range above 0. Raise its low end.")


def require_count(name: str, value: Fraction) -> None:
    if value < 0:
        raise InputError(f'"{name}" cannot start at {float(value):g}. Give it 0 or more.')
