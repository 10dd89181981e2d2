"""A series, described."""

from typing import Any

from lyssa.analysis.series.series import Series
from lyssa.present.numbers import duration, figure
from lyssa.present.render.document import (
    Block,
    Formula,
    Formulas,
    Paragraph,
    Points,
    Section,
    Table,
    optional_section,
)


def describe(series: Series) -> list[Block]:
    model = series.model
    return [
        Section(model.title, [Points(_findings(series), "finding")]),
        Section("Coefficients", _coefficients(series)),
        *optional_section("Formulas", _formulas(series)),
        *optional_section("The multistage form", _ending(series)),
    ]


def draw_axes(series: Series, axes: Any) -> None:
    from lyssa.present.plots.series import series_axes

    series_axes(series, axes)


def draw_figure(series: Series, figure: Any) -> None:
    from lyssa.present.plots.series import series_figure

    series_figure(series, figure)


def _findings(series: Series) -> list[str]:
    unit = series.model.time_unit
    ending = (
        f", when {series.limited_by} drifts off"
        if series.limited_by
        else ", as far as it was checked"
    )
    found = [
        f"The series of order {series.order} stays within 1% of the solver for "
        f"{duration(series.valid_until, unit)}{ending}."
    ]
    if series.stages:
        found.append(
            f"In {series.stages:,} stage{'s' * (series.stages > 1)}, it covers "
            f"{duration(series.trajectory.times[-1], unit)}, with a largest relative error of "
            f"{figure(series.largest_error, 2)} against the solver."
        )
    return found


def _coefficients(series: Series) -> list[Block]:
    orders = range(series.order + 1)
    names = list(series.coefficients)
    cells = [[figure(term, 7) for term in terms] for terms in series.coefficients.values()]
    header, labels = ["Compartment", *(f"c{k}" for k in orders)], names
    if len(orders) > len(names):  # the longer side runs down the page
        header, labels = ["Term", *names], header[1:]
        cells = [list(column) for column in zip(*cells, strict=True)]
    rows = [(label, *row) for label, row in zip(labels, cells, strict=True)]
    return [
        Table(header, rows, range(1, len(header))),
        Paragraph(
            f"Each compartment is c0 + c1 t + c2 t² + …, with t in {series.model.time_unit}s. "
            f"Errors in a value below {figure(series.error_floor)} are relative to that size.",
            quiet=True,
        ),
    ]


def _formulas(series: Series) -> list[Block]:
    if series.expressions is None:
        return []
    names = {name for terms in series.expressions for name in terms}
    first = next(iter(series.expressions[0]))
    return [
        Paragraph(
            f"The last number in a name is the term's order, so {first} is the initial value of "
            f"{series.model.compartments[0]}.",
            quiet=True,
        ),
        *(
            Formulas([Formula(name, term) for name, term in terms.items()], names)
            for terms in series.expressions[1:]
        ),
    ]


def _ending(series: Series) -> list[Block]:
    if not series.stages:
        return []
    path = series.trajectory
    ends = zip(series.coefficients, path.series[-1], path.solver[-1], strict=True)
    rows = [(name, figure(ours, 9), figure(solved, 9)) for name, ours, solved in ends]
    return [Table(("At the end", "Series", "Solver"), rows, (1, 2))]
