"""Write a Model as a self-contained model file that loads back to an equal one."""

import textwrap
from collections.abc import Iterator, Mapping
from fractions import Fraction

import sympy
from sympy import Expr

from lyssa.errors import InputError
from lyssa.formats.models.groups.writing import indexed_tables
from lyssa.formats.models.reader import model_from_text
from lyssa.formats.models.schema import FORMAT
from lyssa.formats.toml.writer import WIDTH, long_list, table_lines, toml_key
from lyssa.model import limits, units
from lyssa.model.expressions.notation import Notation
from lyssa.model.expressions.trees import ONE, evaluate
from lyssa.model.model import Model, Parameter, require_model
from lyssa.model.strategy import Pulse, Strategy


def model_text(model: Model) -> str:
    """The name is not written, since a model takes the name of its file."""
    write = _ExactNotation(require_model(model).compartments).entry
    flows: dict[str, list[str]] = {}
    for flow in model.flows:
        flows.setdefault(flow.name, []).append(f"{flow.route} : {write(flow.rate)}")
    illustrative = model.illustrative_initial
    tables: dict[str, Mapping[str, object]] = {
        "roles": model.roles.given(),
        "populations": model.populations,
        "initial": {
            name: _noted(write(value), description=model.labels[name], illustrative=illustrative)
            for name, value in model.initial.items()
        },
        "parameters": {n: _parameter(p, model.time_unit) for n, p in model.parameters.items()},
        "derived": {name: write(value) for name, value in model.derived.items()},
        "flows": {name: rows[0] if len(rows) == 1 else rows for name, rows in flows.items()},
    }
    indexed = model.groups and _text(model, indexed_tables(model, model.groups, tables))
    text = indexed if indexed and _reads_back(indexed, model) else _text(model, tables)
    if len(text.encode()) > limits.FILE_BYTES:
        raise InputError(
            f"This model's file would pass the limit of {limits.FILE_BYTES:,} bytes. "
            f"{'Keep fewer draws' if model.draws else 'Simplify it'}."
        )
    return text


def _reads_back(text: str, model: Model) -> bool:
    """The formulas as written no longer hold if, say, a program has replaced the flows."""
    try:
        again = model_from_text(text, model.name)
    except InputError:
        return False
    parts = ("compartments", "initial", "derived", "flows")
    return all(getattr(again, part) == getattr(model, part) for part in parts)


def _text(model: Model, tables: Mapping[str, Mapping[str, object]]) -> str:
    parts = [table_lines(_settings(model))]
    parts += [f"[{name}]\n{table_lines(table)}" for name, table in tables.items() if table]
    parts += [
        f"[strategies.{toml_key(n)}]\n{table_lines(_strategy(s))}"
        for n, s in model.strategies.items()
    ]
    if model.draws:
        parts.append("[draws]\n" + "".join(_columns(model.draws)))
    return "\n".join(parts)


def _settings(model: Model) -> dict[str, object]:
    return {
        "format": FORMAT,
        "title": model.title,
        "description": model.description or None,
        "source": model.source or None,
        "time_unit": model.time_unit,
        "start": model.start,
        "horizon": _number(model.horizon),
        "period": model.period and _number(model.period),
        "infected": model.infected or None,
        "controls": model.controls or None,
        "new_infections": model.new_infections,
        "from_equations": model.from_equations or None,
        "fit_warnings": model.fit_warnings or None,
    }


def _noted(value: object, **notes: object) -> object:
    given = {key: note for key, note in notes.items() if note}
    return {"value": value, **given} if given else value


def _parameter(parameter: Parameter, time_unit: str) -> object:
    return _noted(
        _with_unit(parameter.exact, parameter.time_power, time_unit),
        range=parameter.range,
        distribution=parameter.distribution != "uniform" and parameter.distribution,
        description=parameter.description,
        source=parameter.source,
        illustrative=parameter.illustrative,
    )


def _with_unit(value: Fraction, power: int | None, time_unit: str) -> object:
    """The shortest exact form, in the model's own unit where there is a tie."""
    if not power or not value:
        return _number(value)
    forms = []
    for unit in (time_unit, *units.DAYS):
        count = value / units.convert(unit, time_unit) ** power
        if power == -1:
            forms += [f"{_factor(count)} per {unit}", f"1 / ({_length(1 / count, unit)})"]
        else:
            forms.append(_length(count, unit) if power == 1 else f"{_factor(count)} {unit}^{power}")
    return forms[0] if "/" not in forms[0] else min(forms, key=lambda f: ("/" in f[3:], len(f)))


def _length(count: Fraction, unit: str) -> str:
    return f"{_factor(count)} {unit}{'s' * (count != 1)}"


def _strategy(strategy: Strategy) -> dict[str, object]:
    def values(settings: Mapping[str, Expr]) -> dict[str, object]:
        return {name: _ExactNotation().entry(value) for name, value in settings.items()}

    windows = [
        {
            "from": _number(w.start),
            "until": w.end and _number(w.end),
            "every": w.every and _number(w.every),
            "set": values(w.settings),
        }
        for w in strategy.windows
    ]
    return {
        "description": strategy.description or None,
        "default": strategy.default or None,
        "set": values(strategy.settings) or None,
        "windows": windows or None,
        "pulses": [_pulse(pulse) for pulse in strategy.pulses] or None,
    }


def _pulse(pulse: Pulse) -> dict[str, object]:
    times = {"at": pulse.at, "every": pulse.every, "until": pulse.until}
    moves = [f"{source or ''} -> {target or ''}".strip() for source, target in pulse.moves]
    return {
        **{key: _number(time) for key, time in times.items() if time is not None},
        "move": moves[0] if len(moves) == 1 else moves,
        "share" if pulse.is_share else "amount": _ExactNotation().entry(pulse.size),
    }


def _number(value: Fraction) -> int | float | str:
    """A TOML number where that is exact, and otherwise a fraction as text."""
    if value.denominator == 1 and abs(value) < 10**15:
        return int(value)
    return float(value) if Fraction(repr(float(value))) == value else str(value)


def _factor(value: Fraction) -> str:
    number = _number(value)
    return f"({number})" if isinstance(number, str) else str(number)


class _ExactNotation(Notation):
    """Never rounds, and divides factor by factor, as SymPy would multiply out 2*(a + b)."""

    def entry(self, expression: Expr) -> int | float | str:
        return _number(evaluate(expression)) if expression.is_Rational else self.write(expression)

    def unsigned(self, term: Expr) -> str:
        coefficient, factors = term.as_coeff_mul()
        above, below = [abs(coefficient)] * (abs(coefficient) != 1), []
        for part in sorted(factors, key=self._order):
            if part.is_Pow and part.exp.is_Rational and part.exp < 0:
                below.append(sympy.Pow(part.base, -part.exp))
            else:
                above.append(part)
        top = self.product([self._factor(part) for part in above or [ONE]])
        return "/".join([top, *map(self._factor, below)])

    def _factor(self, part: Expr | str) -> str:
        if isinstance(part, sympy.Rational) and part >= 0:
            return _factor(evaluate(part))
        if isinstance(part, sympy.Float):
            # An exponent such as 1/13, which the parser keeps to 30 digits.
            short = evaluate(part).limit_denominator(10**12)
            return _factor(short) if sympy.Float(sympy.Rational(short), 30) == part else str(part)
        return super()._factor(part)


def _columns(draws: Mapping[str, tuple[float, ...]]) -> Iterator[str]:
    for name, column in draws.items():
        numbers = " ".join(f"{float(value)!r}," for value in column)
        yield long_list(name, textwrap.wrap(numbers, WIDTH - 2, break_on_hyphens=False))
