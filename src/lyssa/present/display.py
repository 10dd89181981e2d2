"""How each kind of result is shown: as text, as HTML, or as a plot."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from lyssa.formats.output import replacing
from lyssa.model.model import Model
from lyssa.present.render.document import Block, Points
from lyssa.present.render.terminal import to_text
from lyssa.present.view_choice import Result, view_of


def describe(result: Result) -> list[Block]:
    return view_of(result).describe()


def can_draw(result: Result) -> bool:
    return view_of(result).draw_figure is not None


def warnings_of(result: Result) -> list[str]:
    """What a reader should check. The command line sends these to standard error."""
    model = getattr(result, "model", None)
    found = list(getattr(result, "warnings", ()))
    if not isinstance(model, Model):
        return found
    from lyssa.present.wording import illustrative_warning  # which imports the analyses

    return found + illustrative_warning(model)


def as_text(result: Result) -> str:
    return to_text([*describe(result), Points(warnings_of(result), "warning")])


def as_html(result: Result) -> str:
    from lyssa.present.render.html import to_fragment

    return to_fragment([*describe(result), Points(warnings_of(result), "warning")])


def _required(drawing: Callable[[Any], None] | None) -> Callable[[Any], None]:
    if drawing is None:
        raise TypeError("This kind of result has no plot.")
    return drawing


def painter(result: Result) -> Callable[[Any], None]:
    """Fills a figure, and imports Matplotlib only when it is called."""
    return _required(view_of(result).draw_figure)


def draw(result: Result, axes: Any) -> Any:
    from lyssa.present.plots.figures import style

    with style():
        if axes is None:
            import matplotlib.pyplot as plt

            axes = plt.subplots(layout="constrained")[1]
        _required(view_of(result).draw_axes)(axes)
    return axes


def save_plot(result: Result, path: Path) -> None:
    from lyssa.present.plots.figures import render

    content = render(painter(result), path.suffix[1:].lower())
    with replacing(path, binary=True) as file:
        file.write(content)
