"""The parts that results are described in. The terminal and HTML each render all of them."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from sympy import Expr


@dataclass(frozen=True)
class Math:
    """An expression in a table cell."""

    expression: Expr
    compartments: Collection[str] = ()


@dataclass(frozen=True)
class Paragraph:
    text: str
    quiet: bool = False


@dataclass(frozen=True)
class Points:
    items: Sequence[str]
    kind: Literal["finding", "note", "warning"] = "note"


@dataclass(frozen=True)
class Statement:
    """An answer under its heading. The text starts as it would after a colon."""

    heading: str
    text: str

    def __str__(self) -> str:
        return f"{self.heading}: {self.text}"


@dataclass(frozen=True)
class Statements:
    items: Sequence[Statement]
    kind: Literal["advice", "caution", "answers"] = "answers"


@dataclass(frozen=True)
class KeyFigure:
    value: str
    label: str
    context: str


@dataclass(frozen=True)
class KeyFigures:
    items: Sequence[KeyFigure]


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str | Math]]
    numeric: Collection[int] = ()
    """The columns that align to the right."""


@dataclass(frozen=True)
class Formula:
    name: "str | Expr"
    """A symbol's name, or a whole left side."""
    expression: Expr
    derivative: bool = False
    value: float | None = None
    relation: str = "="
    powers_of: Expr | None = None
    """For a polynomial, the variable whose falling powers order the terms."""


@dataclass(frozen=True)
class Formulas:
    items: Sequence[Formula]
    compartments: Collection[str] = ()
    steady: bool = False
    """Whether the compartments stand for their values at an equilibrium, and so are starred."""


@dataclass(frozen=True)
class Matrix:
    name: str
    labels: Sequence[str]
    entries: Sequence[Sequence[Expr]]


@dataclass(frozen=True)
class Chart:
    """Drawn only where pictures can be shown."""

    draw: Callable[[Any], object]
    """Takes a Matplotlib figure, and sets its size."""
    caption: str

    @cached_property
    def svg(self) -> bytes:
        """Drawn once, however many pages show it."""
        from lyssa.present.plots.figures import render

        return render(self.draw, "svg")


@dataclass(frozen=True)
class Drawing:
    svg: str
    caption: str


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence["Block"]
    is_folded: bool = False
    """On a page, it then opens when its title is pressed."""


@dataclass(frozen=True)
class Group:
    """Blocks that stand side by side where there is room, or that print on a sheet of their own."""

    blocks: Sequence["Block"]
    kind: Literal["side-by-side", "first-page"]


Block = (
    Paragraph
    | Points
    | Statements
    | KeyFigures
    | Table
    | Formulas
    | Matrix
    | Chart
    | Drawing
    | Section
    | Group
)


def optional_section(title: str, blocks: Sequence[Block]) -> list[Section]:
    return [Section(title, blocks)] if blocks else []
