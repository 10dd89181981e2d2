"""The flow diagram, as SVG: one row of boxes for each population.

Neighbors are joined directly, other flows in a row pass above it, losses point down, and flows
between rows run along the left margin.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from html import escape

from sympy import Expr

from lyssa.errors import shorten
from lyssa.model.expressions.trees import names_in
from lyssa.model.flow_recovery import gather
from lyssa.model.groups.equations import indexed_equations
from lyssa.model.model import Model
from lyssa.model.reading.reading import reading_of
from lyssa.present.render.typeset import SvgText, Width
from lyssa.present.wording import capitalized

MOST_COMPARTMENTS = 48
_COLUMNS = 6
_BOX_HEIGHT, _LANE, _MARGIN_LANE, _LETTER = 40, 25, 27, 8.2
_LONGEST_LABEL = 30
_COLORS = {"infection": "#c65400", "control": "#0072b2", "other": "#56616b"}


@dataclass(eq=False)
class _Arrow:
    source: str | None
    target: str | None
    label: str
    width: float
    kind: str


@dataclass(eq=False)
class _Row:
    title: str
    members: tuple[str, ...]
    above: list[_Arrow] = field(default_factory=list)
    crossings: list[_Arrow] = field(default_factory=list)
    top: float = 0


def boxes(model: Model) -> dict[str, str]:
    """Each compartment's box. Where the flows can be shown by index, a family has one."""
    indexed = indexed_equations(model)
    families = model.groups.families if model.groups and indexed and indexed.flows else ()
    shared = {n: str(f.reference) for f in families if f.table == "initial" for n in f.members}
    return {name: shared.get(name, name) for name in model.compartments}


def flow_diagram(model: Model) -> str:
    return _Diagram(model).svg()


def _arrows(model: Model, box: Mapping[str, str]) -> list[_Arrow]:
    routes = defaultdict(list)
    for index, flow in enumerate(model.flows):
        source, target = (end and box[end] for end in (flow.source, flow.target))
        if source != target:
            routes[source, target].append(index)
    indexed = indexed_equations(model)
    written = indexed.flows if indexed and indexed.flows else None
    compartments = indexed.named(model, "initial") if indexed and written else model.compartments
    infections = set(reading_of(model).transmission.new_infections)
    arrows = []
    for (source, target), indices in routes.items():
        flows = [model.flows[index] for index in indices]
        if written:
            flows = [
                f
                for f in written
                if (_stem(f.source), _stem(f.target)) == (_stem(source), _stem(target))
            ] or flows
        rate: Expr = gather([flow.rate for flow in flows])
        label, letters = SvgText(compartments).write(rate), len(Width().write(rate))
        letters += sum(len(Width().write(part)) for part in rate.as_numer_denom()[1:] if part != 1)
        # The rate of "E[last] -> I" is not that of every E[k].
        is_general = all((flow.source, flow.target) == (source, target) for flow in flows)
        if letters > _LONGEST_LABEL or not is_general:
            names = shorten(", ".join(dict.fromkeys(flow.name for flow in flows)), 24)
            label, letters = escape(names), len(names)
        controlled = any(names_in(model.rates[index]) & set(model.controls) for index in indices)
        kind = "infection" if infections & set(indices) else "control" if controlled else "other"
        arrows.append(_Arrow(source, target, label, letters * _LETTER, kind))
    return arrows


def _stem(end: str | None) -> str | None:
    return end and end.partition("[")[0]


def _populations(model: Model, box: Mapping[str, str]) -> dict[str, tuple[str, ...]]:
    """One row serves if a family lies in several populations."""
    rows = {
        name: tuple(dict.fromkeys(box[member] for member in members))
        for name, members in model.populations.items()
    }
    every = tuple(dict.fromkeys(box.values()))
    return rows if sum(map(len, rows.values())) == len(every) else {"each group": every}


class _Diagram:
    def __init__(self, model: Model) -> None:
        box = boxes(model)
        self.arrows = _arrows(model, box)
        self.infected = {box[name] for name in model.infected}
        self.meanings = {box[name]: label for name, label in model.labels.items()}
        self.rows = [
            _Row(capitalized(name) if start == 0 else "", members[start : start + _COLUMNS])
            for name, members in _populations(model, box).items()
            for start in range(0, len(members), _COLUMNS)
        ]
        self.row = {name: row for row in self.rows for name in row.members}
        self.column = {name: row.members.index(name) for name, row in self.row.items()}
        self.margin: list[_Arrow] = []
        self.shapes: list[str] = []
        self.labels: list[str] = []
        self.box_width = max(70, min(170, 10 * max(len(Width().symbol(n)) for n in self.row) + 16))
        for arrow in sorted(self.arrows, key=self._span):
            self._assign(arrow)
        self._place()

    def _span(self, arrow: _Arrow) -> int:
        if arrow.source is None or arrow.target is None:
            return 0
        rows = self._row_number(arrow.source) - self._row_number(arrow.target)
        return _COLUMNS * abs(rows) + abs(self.column[arrow.source] - self.column[arrow.target])

    def _row_number(self, name: str | None) -> int:
        return self.rows.index(self.row[str(name)])

    def _assign(self, arrow: _Arrow) -> None:
        source, target = arrow.source, arrow.target
        if source and target and self.row[source] is not self.row[target]:
            self.margin.append(arrow)
            self.row[source].crossings.append(arrow)
            self.row[target].crossings.append(arrow)
        elif target and self.column[target] != (self.column[source] + 1 if source else 0):
            self.row[target].above.append(arrow)

    def _place(self) -> None:
        routed = [*self.margin, *(arrow for row in self.rows for arrow in row.above)]
        gaps, losses = [60.0] * _COLUMNS, [0.0] * (_COLUMNS + 1)
        for arrow in self.arrows:
            if arrow.target is None:
                column = self.column[str(arrow.source)]
                losses[column] = max(losses[column], arrow.width)
            elif arrow not in routed:
                column = self.column[arrow.target]
                gaps[column] = max(gaps[column], arrow.width + 26)
        x, self.left = 10.0 + _MARGIN_LANE * len(self.margin), []
        self.edge = x
        columns = max(len(row.members) for row in self.rows)
        for column in range(columns):
            x += max(gaps[column], (losses[column] + losses[column - 1]) / 2 + 20 - self.box_width)
            self.left.append(x)
            x += self.box_width
        self.width = x + max(12, losses[columns - 1] / 2 - self.box_width / 2 + 24)
        y = 0.0
        for row in self.rows:
            row.top = y + 30 + _LANE * len(row.above)
            inner = any(self.column[str(e)] for a in row.crossings for e in (a.source, a.target))
            y = row.top + _BOX_HEIGHT + 58 + 9 * len(row.crossings) * inner
        self.height = y

    def svg(self) -> str:
        for row in self.rows:
            y = row.top - 14 - _LANE * len(row.above)
            self._text(self.edge + 4, y + 2, escape(shorten(row.title, 60)), 'class="title"')
            for name in row.members:
                self._box(name)
        for arrow in self.arrows:
            self._arrow(arrow)
        markers = "".join(
            f'<marker id="head-{kind}" viewBox="0 0 10 10" refX="9" refY="5" markerWidth="6.5" '
            f'markerHeight="6.5" orient="auto"><path d="M0 0L10 5L0 10z" fill="{color}"/></marker>'
            for kind, color in _COLORS.items()
        )
        return (
            f'<svg class="flows" role="img" aria-label="Flow diagram" width="{self.width:.0f}" '
            f'viewBox="0 0 {self.width:.0f} {self.height:.0f}" text-anchor="middle"><style>'
            ".flows text { font: italic 15px Cambria, 'STIX Two Text', 'DejaVu Serif', serif; }"
            ".flows .box { font-size: 18px; } .flows .title { font: 600 14px "
            "system-ui, sans-serif; "
            "text-anchor: start; } .flows .rate { paint-order: stroke; stroke: "
            "#fff; stroke-width: 4px; }"
            f"</style><defs>{markers}</defs>{''.join(self.shapes + self.labels)}</svg>"
        )

    def _text(self, x: float, y: float, content: str, attributes: str) -> None:
        self.labels.append(f'<text x="{x:.0f}" y="{y:.0f}" {attributes}>{content}</text>')

    def _box(self, name: str) -> None:
        x, y = self.left[self.column[name]], self.row[name].top
        fill = "#fde9da" if name in self.infected else "#eef2f5"
        self.shapes.append(
            f'<rect x="{x:.0f}" y="{y:.0f}" width="{self.box_width}" height="{_BOX_HEIGHT}" rx="6" '
            f'fill="{fill}" '
            f'stroke="#1c2329"><title>{escape(self.meanings[name] or name)}</title></rect>'
        )
        self._text(
            x + self.box_width / 2, y + 25, SvgText().symbol(shorten(name, 18)), 'class="box"'
        )

    def _top_port(self, name: str, arrow: _Arrow) -> float:
        """Where an arrow meets a box's top, ordered so that nested arrows do not cross."""

        def order(other: _Arrow) -> tuple[bool, int]:
            far = other.source if other.target == name else other.target
            rightward = far is not None and self.column[far] > self.column[name]
            lane = self.row[name].above.index(other)
            return rightward, -lane if rightward else lane

        own = sorted((a for a in self.row[name].above if name in (a.source, a.target)), key=order)
        return self.left[self.column[name]] + self.box_width * (own.index(arrow) + 1) / (
            len(own) + 1
        )

    def _margin_path(self, name: str, arrow: _Arrow, lane: float) -> list[tuple[float, float]]:
        """From a box's bottom left corner out to the margin."""
        row, left = self.row[name], self.left[self.column[name]]
        level = row.crossings.index(arrow)
        y = row.top + _BOX_HEIGHT
        if self.column[name] == 0:
            own = [other for other in row.crossings if name in (other.source, other.target)]
            here = self._row_number(name)
            up = [a for a in own if min(map(self._row_number, (a.source, a.target))) < here]
            own = up + [other for other in reversed(own) if other not in up]
            side = row.top + _BOX_HEIGHT * (0.2 + 0.8 * (own.index(arrow) + 0.8) / (len(own) + 0.1))
            return [(left, side), (lane, side)]
        x = left + 5 + 4 * (level % 4)
        return [(x, y), (x, y + 58 + 9 * level), (lane, y + 58 + 9 * level)]

    def _arrow(self, arrow: _Arrow) -> None:
        source, target = arrow.source, arrow.target
        end = str(target or source)
        row, left, turn = self.row[end], self.left[self.column[end]], ""
        if target is None:
            x, y = left + self.box_width / 2, row.top + _BOX_HEIGHT
            points, at = [(x, y), (x, y + 26)], (x, y + 42)
        elif arrow in self.margin:
            lane = self.edge - 4 - _MARGIN_LANE * self.margin.index(arrow)
            out, back = (self._margin_path(str(name), arrow, lane) for name in (source, target))
            points = out + back[::-1]
            at = lane - 7, min(out[-1][1], back[-1][1]) + 30 + arrow.width / 2
            turn = f' transform="rotate(-90 {at[0]:.0f} {at[1]:.0f})"'
        elif arrow in row.above:
            y, x = row.top - 18 - _LANE * row.above.index(arrow), self._top_port(target, arrow)
            start = self._top_port(source, arrow) if source else x - arrow.width - 16
            points = [(start, row.top)] * bool(source) + [(start, y), (x, y), (x, row.top)]
            at = (start + x) / 2, y - 7
        else:
            start = self.left[self.column[source]] + self.box_width if source else self.edge + 8
            crowded = source is None and any(target in (a.source, a.target) for a in row.crossings)
            y = row.top + (3 if crowded else _BOX_HEIGHT / 2)
            points, at = [(start, y), (left, y)], ((start + left) / 2 - 3, y - 9)
        color = _COLORS[arrow.kind]
        self.shapes.append(
            f'<polyline points="{" ".join(f"{x:.0f},{y:.0f}" for x, y in points)}" fill="none" '
            f'stroke="{color}" stroke-width="1.4" stroke-linejoin="round" '
            f'marker-end="url(#head-{arrow.kind})"/>'
        )
        self._text(*at, arrow.label, f'class="rate" fill="{color}"{turn}')
