"""How each kind of result is shown: as text, as HTML, or as a plot."""

import re
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from lyssa.formats.output import replacing
from lyssa.model.model import Model
from lyssa.present.document import Block, Points
from lyssa.present.terminal import to_text
from lyssa.present.wording import illustrative_warning


def _view(result: object) -> ModuleType:
    name = re.sub("(?<!^)(?=[A-Z])", "_", type(result).__name__).lower()
    return import_module(f"lyssa.present.views.{name}")


def describe(result: object) -> list[Block]:
    return _view(result).describe(result)


def can_draw(result: object) -> bool:
    return hasattr(_view(result), "draw_figure")


def warnings_of(result: object) -> list[str]:
    """What a reader should check. The command line sends these to standard error."""
    model = getattr(result, "model", None)
    found = list(getattr(result, "warnings", ()))
    return found + illustrative_warning(model) if isinstance(model, Model) else found


def as_text(result: object) -> str:
    return to_text([*describe(result), Points(warnings_of(result), "warning")])


def as_html(result: object) -> str:
    from lyssa.present.html import to_fragment

    return to_fragment([*describe(result), Points(warnings_of(result), "warning")])


def painter(result: object) -> Callable[[Any], None]:
    """Fills a figure, and imports Matplotlib only when it is called."""
    return lambda figure: _view(result).draw_figure(result, figure)


def draw(result: object, axes: Any) -> Any:
    from lyssa.present.figures import style

    with style():
        if axes is None:
            import matplotlib.pyplot as plt

            axes = plt.subplots(layout="constrained")[1]
        _view(result).draw_axes(result, axes)
    return axes


def save_plot(result: object, path: Path) -> None:
    from lyssa.present.figures import render

    content = render(painter(result), path.suffix[1:].lower())
    with replacing(path, binary=True) as file:
        file.write(content)
