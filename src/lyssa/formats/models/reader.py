"""Build a Model from a model file, checking all of it before anything is run."""

from collections.abc import Collection
from dataclasses import replace
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

from sympy import Expr, Symbol

from lyssa.errors import InputError, listed, located, unknown
from lyssa.formats.models.draw_entries import read_draws
from lyssa.formats.models.groups.expansion import expanded
from lyssa.formats.models.layers import Entry, Layers, Locate, read_layers, single_layer
from lyssa.formats.models.role_entries import choices, with_roles
from lyssa.formats.models.routes import read_route
from lyssa.formats.models.strategy_entries import read_strategies
from lyssa.model import limits, units
from lyssa.model.expressions import quantities
from lyssa.model.expressions.parser import RESERVED, parse
from lyssa.model.expressions.tokens import NAME, plain
from lyssa.model.expressions.trees import TIME, evaluate, measure, names_in
from lyssa.model.flow_recovery import recover_flows
from lyssa.model.frozen import FrozenMap
from lyssa.model.groups.indices import Groups
from lyssa.model.model import (
    Flow,
    Model,
    Parameter,
    require_count,
    require_distribution,
    require_parameter,
    require_same_kind,
    write_out,
)
from lyssa.model.reading.pools import PoolFinder

_DEFAULT_HORIZON = "20 years"


def read_model(path: Path, locate: Locate, locate_table: Locate | None = None) -> Model:
    """Without `locate_table`, as on a server, a model that names a table is refused."""
    return _Reader(*expanded(read_layers(path, locate), locate_table)).model(path.stem)


def model_from_text(text: str, name: str) -> Model:
    return _Reader(*expanded(single_layer(text, name), None)).model(name)


class _Reader:
    def __init__(self, layers: Layers, groups: Groups | None) -> None:
        self.layers, self.groups = layers, groups
        self.time_unit = self._time_unit()
        self.names = self._names()
        self.compartments = tuple(layers.table("initial"))
        self.parameters, computed = self._parameters()
        self.values = {name: parameter.exact for name, parameter in self.parameters.items()}
        self.definitions: dict[Symbol, Expr] = {}
        self.derived = self._derived(computed)
        self.size = 0

    def model(self, name: str) -> Model:
        setting = self.layers.setting
        flows = self._flows()
        infected = choices(setting("infected", []), "compartment", self.compartments)
        if self.layers.table("equations"):
            flows = PoolFinder(self.compartments, infected).regrouped(flows, self._written_out)
        initial = self.layers.history("initial")
        model = Model(
            name=name,
            title=setting("title", "").value.strip() or name,
            description=setting("description", "").value.strip(),
            source=setting("source", "").value.strip(),
            time_unit=self.time_unit,
            horizon=self._length(setting("horizon", _DEFAULT_HORIZON)),
            period=None if setting("period").value is None else self._length(setting("period")),
            initial=FrozenMap(
                (key, self._initial(key, entries)) for key, entries in initial.items()
            ),
            labels=FrozenMap((key, _description(entries)) for key, entries in initial.items()),
            illustrative_initial=any(
                entries[-1].value.illustrative for entries in initial.values()
            ),
            parameters=FrozenMap(self.parameters),
            derived=FrozenMap(self.derived),
            flows=flows,
            from_equations=setting("from_equations", bool(self.layers.table("equations"))).value,
            start=setting("start").value,
            fit_warnings=tuple(setting("fit_warnings", ()).value),
            infected=infected,
            controls=self._controls(),
            new_infections=self._new_infections(flows, infected),
            populations=FrozenMap(),
            strategies=FrozenMap(),
            groups=self.groups,
        )
        strategies = self._limited("strategies", limits.STRATEGIES)
        return replace(
            with_roles(model, self.layers),
            draws=read_draws(self.layers, model),
            strategies=read_strategies(strategies, model),
        )

    def _length(self, entry: Entry) -> Fraction:
        with located(entry.place):
            return quantities.time(entry.value, self.time_unit, positive=True)

    def _time_unit(self) -> str:
        entries = self.layers.settings("time_unit")
        if not entries:
            raise InputError(
                'Say what the rates are per. Add time_unit = "year" (or day, week or month) '
                "above the first [table].",
                self.layers.name,
            )
        first = units.unit_named(entries[0].value.strip())
        for value, place in entries:
            if units.unit_named(value.strip()) is None:
                raise InputError(unknown("time unit", value, units.DAYS), str(place))
            if units.unit_named(value.strip()) != first:
                raise InputError(
                    f"The model that this extends counts in {first}s, and its numbers would be "
                    'misread. Remove this line, and give new values with units: "0.1 per day".',
                    str(place),
                )
        return str(first)

    def _limited(self, table: str, most: int) -> dict[str, Entry]:
        entries = self.layers.table(table)
        if len(entries) > most:
            raise InputError(
                f"[{table}] has {len(entries):,} entries, and the limit is {most:,}. Remove some.",
                str(list(entries.values())[most].place),
            )
        return entries

    def _names(self) -> dict[str, str]:
        """The table that defines each name. A file may move an inherited name to another table."""
        homes: dict[str, tuple[str, Entry]] = {}
        depth = {source: index for index, (_, source) in enumerate(self.layers.files)}
        for table, most in (
            ("initial", limits.COMPARTMENTS),
            ("parameters", limits.PARAMETERS),
            ("derived", limits.PARAMETERS),
        ):
            for name, entry in self._limited(table, most).items():
                _check_name(name, entry, RESERVED)
                if name in homes:
                    other, earlier = homes[name]
                    if other == "initial" or earlier.place.source is entry.place.source:
                        raise InputError(
                            f'"{name}" is already in [{other}]. Rename one.', str(entry.place)
                        )
                    if depth[earlier.place.source] > depth[entry.place.source]:
                        continue
                homes[name] = table, entry
        if not self.layers.table("initial"):
            raise InputError(
                "The model has no compartments. Add an [initial] table with lines "
                "such as S = 1000.",
                self.layers.name,
            )
        return {name: table for name, (table, _) in homes.items()}

    def _parameters(self) -> tuple[dict[str, Parameter], dict[str, Entry]]:
        """The plain parameters, and those computed from others, which are derived values."""
        parameters: dict[str, Parameter] = {}
        computed: dict[str, Entry] = {}
        for name, entries in self.layers.history("parameters").items():
            if self.names[name] != "parameters":
                continue
            expression, place = self._quantity(entries)
            if names_in(expression):
                computed[name] = Entry(expression, place)
                continue
            for entry in entries:
                with located(entry.place):
                    parameter = self._parameter(name, entry, parameters.get(name))
                if parameter is not None:
                    parameters[name] = parameter
        return parameters, computed

    def _quantity(self, entries: list[Entry]) -> Entry:
        """The latest value that the entries give."""
        entry = next((e for e in reversed(entries) if e.value.value is not None), entries[-1])
        with located(entry.place):
            if entry.value.value is None:
                raise InputError("This has no value. Add one, as in { value = 0.5 }.")
            given = quantities.quantity(entry.value.value, self.time_unit, self.names)
        return Entry(given.expression, entry.place)

    def _parameter(self, name: str, entry: Entry, inherited: Parameter | None) -> Parameter | None:
        given, parameter = entry.value, inherited
        if given.value is not None:
            expression, time_power = quantities.quantity(given.value, self.time_unit, self.names)
            if names_in(expression):
                return None
            parameter = Parameter(evaluate(expression), time_power)
            if inherited is not None:
                require_same_kind(name, inherited, time_power)
                parameter = inherited.changed_to(parameter.exact, time_power)
        if parameter is None:
            return None
        notes = {key: getattr(given, key) for key in given.model_fields_set - {"value", "range"}}
        if given.range is not None:
            ends = sorted(float(quantities.number(end, self.time_unit)) for end in given.range)
            if len(ends) != 2 or not ends[0] <= parameter.value <= ends[1]:
                raise InputError(
                    f"Give a range as [low, high] around the value, which is {parameter.value:g} "
                    f"when time is counted in {self.time_unit}s."
                )
            notes["range"] = tuple(ends)
        parameter = replace(parameter, **notes)
        if notes.keys() & {"range", "distribution"}:
            require_distribution(parameter.distribution, parameter.range)
        return parameter

    def _expression(self, entry: Entry) -> Expr:
        with located(entry.place):
            if isinstance(entry.value, str):
                return parse(entry.value, self.variables, constants=self.values)
            return quantities.quantity(entry.value, self.time_unit).expression

    def _derived(self, computed: dict[str, Entry]) -> dict[str, Expr]:
        self.variables = dict.fromkeys([*self.names, TIME.name])
        entries = dict(computed)
        for name, entry in self.layers.table("derived").items():
            if self.names[name] == "derived":
                entries[name] = Entry(self._expression(entry), entry.place)
        needs = {n: sorted(filter(entries.get, names_in(e.value))) for n, e in entries.items()}
        try:
            order = list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            circle = error.args[1]
            raise InputError(
                f"This is defined by itself: {' needs '.join(reversed(circle))}. Break the circle.",
                str(entries[circle[0]].place),
            ) from None
        for name in order:
            with located(entries[name].place):
                written = write_out(entries[name].value, self.definitions)
                self.definitions[Symbol(name)] = written
                if name in computed:
                    self._require_constant(written, "Move it to [derived].")
        return {name: entries[name].value for name in order}

    def _require_constant(self, expression: Expr, fix: str) -> None:
        varying = sorted(name for name in names_in(expression) if name not in self.values)
        if varying:
            raise InputError(f"This uses {listed(varying)}, which changes during a run. {fix}")
        evaluate(expression, self.values)

    def _initial(self, name: str, entries: list[Entry]) -> Expr:
        expression, place = self._quantity(entries)
        with located(place):
            if name in ("time", "run") or name.removeprefix("total_") in self._flow_columns(name):
                raise InputError(f'"{name}" is the name of a column in the output. Rename it.')
            written = write_out(expression, self.definitions)
            self._require_constant(written, "Use numbers and parameters.")
            require_count(name, evaluate(written, self.values))
        return expression

    def _flow_columns(self, name: str) -> Collection[str]:
        return self.layers.table("flows") if name.startswith("total_") else ()

    def _rate(self, entry: Entry) -> Expr:
        rate = self._expression(entry)
        with located(entry.place):
            self.size += measure(write_out(rate, self.definitions))[0]
            if self.size > limits.MODEL_SIZE:
                raise InputError(
                    f"By this line the model has passed the limit of {limits.MODEL_SIZE:,} "
                    "operations, with derived values written out. Simplify it."
                )
        return rate

    def _flows(self) -> tuple[Flow, ...]:
        named, equations = self._limited("flows", limits.FLOWS), self.layers.table("equations")
        if named and equations:
            raise InputError(
                "A model has [flows] or [equations], not both, even through extends. Keep one.",
                str(next(iter(equations.values())).place),
            )
        if equations:
            return self._recovered(equations)
        flows: list[Flow] = []
        for name, entry in named.items():
            _check_name(name, entry, ())
            for index, text in enumerate(entry.value):
                route, colon, rate = text.partition(":")
                with located(entry.at(index)):
                    if not colon:
                        raise InputError('Write a flow as "from -> to : rate": "E -> I : rho * E".')
                    if len(flows) == limits.FLOWS:
                        raise InputError(f"The limit is {limits.FLOWS:,} flows. Remove some.")
                    ends = read_route(route, self.compartments)
                flows.append(Flow(name, *ends, self._rate(Entry(rate, entry.at(index)))))
        if not flows:
            raise InputError(
                'Nothing moves in this model. Add [flows], such as onset = "E -> I : rho * E", '
                "or [equations].",
                self.layers.name,
            )
        return tuple(flows)

    def _recovered(self, equations: dict[str, Entry]) -> tuple[Flow, ...]:
        for name, entry in equations.items():
            if name not in self.compartments:
                raise InputError(unknown("compartment", name, self.compartments), str(entry.place))
        for name, entry in self.layers.table("initial").items():
            if name not in equations:
                raise InputError(
                    f'"{name}" has no equation. Add {name} = "…" to [equations].', str(entry.place)
                )
        rates = {name: self._rate(equations[name]) for name in self.compartments}
        with located(self.layers.files[-1][1].place("equations")):
            return recover_flows(rates, self.values, self._written_out)

    def _written_out(self, expression: Expr) -> Expr:
        return write_out(expression, self.definitions)

    def _controls(self) -> tuple[str, ...]:
        entry = self.layers.setting("controls", [])
        controls = tuple(dict.fromkeys(plain(name).strip() for name in entry.value))
        with located(entry.place):
            for name in controls:
                require_parameter(name, self.parameters, self.derived)
        return controls

    def _new_infections(
        self, flows: tuple[Flow, ...], infected: tuple[str, ...]
    ) -> tuple[str, ...] | None:
        entry = self.layers.setting("new_infections")
        if entry.value is None:
            return None
        names = choices(entry, "flow", dict.fromkeys(flow.name for flow in flows))
        for name in names:
            if not any(flow.name == name and flow.target in infected for flow in flows):
                raise InputError(
                    f'"{name}" does not lead into an infected compartment. Remove '
                    "it from this list.",
                    str(entry.place),
                )
        return names


def _description(entries: list[Entry]) -> str:
    return next((e.value.description for e in reversed(entries) if e.value.description), "")


def _check_name(name: str, entry: Entry, reserved: Collection[str]) -> None:
    if name in reserved:
        raise InputError(f'"{name}" has a fixed meaning in formulas. Rename it.', str(entry.place))
    if not NAME.fullmatch(name) or len(name) > limits.NAME_LENGTH:
        raise InputError(
            f"A name is up to {limits.NAME_LENGTH} letters, digits and underscores, and does not "
            "start with a digit. Rename it, as in rabies_deaths.",
            str(entry.place),
        )
