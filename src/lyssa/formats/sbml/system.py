"""An SBML model's quantities and reactions, under Lyssa's names.

A species' name always stands for its amount. Where SBML means its concentration, the formula
divides by the size of its compartment.
"""

from collections import ChainMap, Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

from sympy import Expr, Symbol

from lyssa.errors import InputError, listed, unknown
from lyssa.formats.sbml.document import unsupported
from lyssa.formats.sbml.math_reading import MathReader, number, over
from lyssa.model import limits
from lyssa.model.expressions.parser import RESERVED
from lyssa.model.expressions.trees import ONE, TIME, ZERO, evaluate, names_in, product
from lyssa.model.model import write_out


class Reaction(NamedTuple):
    name: str
    rate: Expr
    changes: dict[str, Expr]
    """What one unit of the reaction adds to each compartment."""


@contextmanager
def within(element: Any) -> Iterator[None]:
    """Name the element in any input error."""
    try:
        yield
    except InputError as error:
        label = f' "{element.getId()}"' if element.getId() else ""
        place = f"line {element.getLine()}: {element.getElementName()}{label}"
        raise InputError(error.problem, error.place or place) from None


def ordered(definitions: Mapping[str, Expr]) -> dict[str, Expr]:
    """Each after those that it uses."""
    needs = {name: sorted(definitions.keys() & names_in(e)) for name, e in definitions.items()}
    try:
        return {name: definitions[name] for name in TopologicalSorter(needs).static_order()}
    except CycleError as error:
        circle = " needs ".join(reversed(error.args[1]))
        raise InputError(f"This is defined by itself: {circle}. Break the circle.") from None


def written_out(definitions: Mapping[str, Expr]) -> dict[Symbol, Expr]:
    result: dict[Symbol, Expr] = {}
    for name, expression in ordered(definitions).items():
        result[Symbol(name)] = write_out(expression, result)
    return result


class System:
    def __init__(self, model: Any, notes: list[str]) -> None:
        self.model, self.notes, self.math = model, notes, MathReader(model)
        self.rules = _by_target(model.getListOfRules())
        self.assignments = _by_target(model.getListOfInitialAssignments())
        self.event_targets = {
            assignment.getVariable()
            for event in model.getListOfEvents()
            for assignment in event.getListOfEventAssignments()
        }
        self.elements = self._elements()
        self.taken = {*RESERVED, "time", *self.elements}
        self.names: dict[str, str] = {}
        """Lyssa's name for each id, apart from those that are written as plain numbers."""
        self.scope: dict[str, Expr] = {}
        """What each id means in a formula."""
        self.scales: dict[str, Expr] = {}
        """What turns a species' value in formulas into its amount."""
        self.labels: dict[str, str] = {}
        self.starts: dict[str, Expr] = {}
        self.formulas: dict[str, Expr] = {}
        """Assignment rules, and the rates of reactions."""
        self.slopes: dict[str, Expr] = {}
        """Rate rules."""
        self._declare()
        self.compartments = self._compartments()
        self._define()
        self.reactions = self._reactions()
        self._settle_starts()

    def fresh(self, wanted: str) -> str:
        name = wanted = wanted[: limits.NAME_LENGTH - 10]
        count = 1
        while name in self.taken:
            name, count = f"{wanted}_{count}", count + 1
        self.taken.add(name)
        return name

    def assigned(self, target: str, element: Any) -> Expr:
        """The element's formula, as an amount if it is for a species."""
        with within(element):
            formula = self.math.read(element.getMath(), self.scope)
            return product(self.scales[target], formula) if target in self.scales else formula

    def _elements(self) -> dict[str, Any]:
        model, elements = self.model, {}
        if model.getNumSpecies() + model.getNumReactions() > limits.FLOWS:
            raise InputError(f"The limit is {limits.FLOWS:,} species and reactions. Remove some.")
        reactions = list(model.getListOfReactions())
        for element in (
            *model.getListOfCompartments(),
            *model.getListOfSpecies(),
            *model.getListOfParameters(),
            *reactions,
            *(part for r in reactions for _, part in _participants(r) if part.isSetId()),
        ):
            if element.getId() in elements:
                raise InputError(f'The id "{element.getId()}" is used twice. Rename one.')
            elements[element.getId()] = element
        for target in sorted({*self.rules, *self.assignments, *self.event_targets}):
            if target not in elements or elements[target].getElementName() == "reaction":
                raise InputError(unknown("variable", target, elements.keys() - {target}))
            changes = target in self.rules or target in self.event_targets
            if changes and elements[target].getConstant():
                raise InputError(f'"{target}" is constant, yet is changed. Set constant="false".')
            if self._is_ruled(target) and (
                target in self.assignments or target in self.event_targets
            ):
                raise InputError(f'"{target}" has an assignment rule. Remove what else sets it.')
        return elements

    def _is_ruled(self, key: str) -> bool:
        return key in self.rules and bool(self.rules[key].isAssignment())

    def _declare(self) -> None:
        columns = {"run", *(f"total_{r.getId()}" for r in self.model.getListOfReactions())}
        for key, element in self.elements.items():
            kind = element.getElementName()
            is_set = key in self.rules or key in self.assignments or key in self.event_targets
            if kind == "compartment" and not is_set:
                if not element.isSetSize() and element.getSpatialDimensionsAsDouble() != 0:
                    self.notes.append(f'"{key}" has no size, so it was taken to be 1.')
                if not element.isSetSize() or element.getSize() == 1:
                    self.scope[key] = ONE
                    continue
            if kind == "speciesReference" and not is_set:
                self.scope[key] = self._stoichiometry(element)
                continue
            name = key
            is_column = key in columns and (kind == "species" or key in self.rules)
            if key in RESERVED or key == "time" or is_column or len(key) > limits.NAME_LENGTH:
                name = self.fresh(f"{key}_")
                if kind != "reaction":
                    self.notes.append(f'"{key}" cannot be a name in Lyssa. It is now "{name}".')
            self.names[key], self.scope[key] = name, Symbol(name)
            self.labels[name] = element.getName() if element.getName() != key else ""
        for species in self.model.getListOfSpecies():
            home, key = self.model.getCompartment(species.getCompartment()), species.getId()
            if home is None:
                raise InputError(f'"{key}" is in a compartment that does not exist. Add it.')
            if not species.getHasOnlySubstanceUnits() and home.getSpatialDimensionsAsDouble() != 0:
                self.scales[key] = self.scope[home.getId()]
                self.scope[key] = over(self.scope[key], self.scales[key])
        if scaled := [self.names[key] for key, scale in self.scales.items() if scale != 1]:
            self.notes.append(f"Amounts, not concentrations, are reported for {listed(scaled)}.")

    def _compartments(self) -> list[str]:
        species = [s for s in self.model.getListOfSpecies() if not self._is_ruled(s.getId())]
        moving = {s.getId() for s in species if not (s.getBoundaryCondition() or s.getConstant())}
        moving |= {key for key, rule in self.rules.items() if rule.isRate()}
        moving = moving or {s.getId() for s in species}
        if not moving:
            raise InputError("This model has no species or rate rules to simulate. Add one.")
        if held := [self.names[s.getId()] for s in species if s.getId() not in moving]:
            self.notes.append(f"Species that are held fixed became parameters: {listed(held)}.")
        return [name for key, name in self.names.items() if key in moving]

    def _define(self) -> None:
        for key, name in self.names.items():
            element, rule = self.elements[key], self.rules.get(key)
            if rule is not None:
                (self.slopes if rule.isRate() else self.formulas)[name] = self.assigned(key, rule)
            if key in self.assignments:
                self.starts[name] = self.assigned(key, self.assignments[key])
            elif name not in self.formulas and element.getElementName() != "reaction":
                with within(element):
                    self.starts[name] = self._given(element)

    def _given(self, element: Any) -> Expr:
        kind = element.getElementName()
        if kind == "speciesReference":
            return self._stoichiometry(element)
        if kind == "species" and element.isSetInitialAmount():
            return number(element.getInitialAmount())
        if kind == "species" and element.isSetInitialConcentration():
            size = self.scope[element.getCompartment()]
            return product(number(element.getInitialConcentration()), size)
        if kind == "compartment" and element.isSetSize():
            return number(element.getSize())
        if kind in ("parameter", "localParameter") and element.isSetValue():
            return number(element.getValue())
        raise InputError("This has no value. Give it one, or an initial assignment.")

    def _stoichiometry(self, part: Any) -> Expr:
        if part.getLevel() > 2 and not part.isSetStoichiometry():
            raise InputError(f'"{part.getSpecies()}" has no stoichiometry in a reaction. Add it.')
        return over(number(part.getStoichiometry()), number(part.getDenominator()))

    def _reactions(self) -> list[Reaction]:
        laws = [(r, r.getKineticLaw()) for r in self.model.getListOfReactions()]
        uses = Counter(p.getId() for _, law in laws for p in _local_parameters(law))
        reactions = []
        for reaction, law in laws:
            key, local = reaction.getId(), {}
            with within(reaction):
                for parameter in _local_parameters(law):
                    own = parameter.getId()
                    is_free = uses[own] == 1 and own not in self.taken
                    name = self.fresh(own if is_free else f"{key}_{own}")
                    with within(parameter):
                        local[own], self.starts[name] = Symbol(name), self._given(parameter)
                    if name != own:
                        self.labels[name] = f"{own} in the reaction {key}"
                rate = self.math.read(law.getMath(), ChainMap(local, self.scope))
                self.formulas[self.names[key]] = rate
                flow = key if len(key) <= limits.NAME_LENGTH else self.names[key]
                reactions.append(Reaction(flow, rate, self._changes(reaction)))
        if any(name not in self.starts or name in self.elements for name in uses):
            self.notes.append("Local parameters whose ids clash are named <reaction>_<id>.")
        return reactions

    def _changes(self, reaction: Any) -> dict[str, Expr]:
        changes: dict[str, Expr] = {}
        for sign, part in _participants(reaction):
            key = part.getSpecies()
            species = self.elements.get(key)
            if species is None or species.getElementName() != "species":
                raise InputError(f'There is no species "{key}". Add it.')
            if species.getBoundaryCondition():
                continue
            if species.getConstant() or key in self.rules:
                raise InputError(
                    f'"{key}" is constant or has a rule, so a reaction cannot change it. '
                    'Set boundaryCondition="true".'
                )
            if part.isSetStoichiometryMath():
                count = self.math.read(part.getStoichiometryMath().getMath(), self.scope)
            else:
                count = self.scope[part.getId()] if part.isSetId() else self._stoichiometry(part)
            if factor := species.getConversionFactor() or self.model.getConversionFactor():
                if factor not in self.scope:
                    raise InputError(unknown("conversion factor", factor, self.scope))
                count = product(count, self.scope[factor])
            changes[self.names[key]] = changes.get(self.names[key], ZERO) + sign * count
        return {name: change for name, change in changes.items() if change != 0}

    def _settle_starts(self) -> None:
        """Write each initial value in constants alone."""
        varying = {TIME.name, *self.compartments, *(self.names[k] for k in self.event_targets)}
        for name, formula in ordered(self.formulas).items():
            if names_in(formula) & varying:
                varying.add(name)
        for compartment in self.model.getListOfCompartments():
            if self.names.get(compartment.getId()) in varying:
                raise unsupported(
                    f'the varying compartment "{compartment.getId()}"', "Give it a fixed size."
                )
        everything = {TIME.name: ZERO, **self.starts, **self.formulas}
        # Only what an initial value uses: a rate may have no value at the very start.
        needed: set[str] = set()
        pending = set().union(*map(names_in, self.starts.values()))
        while pending := (pending & varying) - needed:
            needed |= pending
            pending = set().union(*(names_in(everything[name]) for name in pending))
        at_start = written_out({name: everything[name] for name in sorted(needed)})
        self.starts = {name: write_out(e, at_start) for name, e in self.starts.items()}
        fixed = {n: e for n, e in {**self.starts, **self.formulas}.items() if n not in varying}
        self.values = {n: evaluate(e) for n, e in fixed.items() if e.is_number and n in self.starts}
        """The plain parameters."""
        self.computed = {n: e for n, e in fixed.items() if n not in self.values}
        """The constants that are computed from those."""


def _by_target(elements: Any) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for element in elements:
        is_initial = element.getElementName() == "initialAssignment"
        target = element.getSymbol() if is_initial else element.getVariable()
        if target in found:
            raise InputError(f'"{target}" is set by two rules or assignments. Remove one.')
        found[target] = element
    return found


def _participants(reaction: Any) -> list[tuple[int, Any]]:
    return [
        *((-1, part) for part in reaction.getListOfReactants()),
        *((1, part) for part in reaction.getListOfProducts()),
    ]


def _local_parameters(law: Any) -> list[Any]:
    return list(law.getListOfLocalParameters() if law.getLevel() > 2 else law.getListOfParameters())
