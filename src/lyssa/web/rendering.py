"""The pages' HTML. Templates escape whatever a visitor typed."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from jinja2 import Environment
from markupsafe import Markup

import lyssa
from lyssa.present.numbers import figure, reproduction_figure
from lyssa.present.render.document import Block
from lyssa.present.render.html import template_environment, to_fragment
from lyssa.web import limits, plan_form
from lyssa.web.field_names import FIELDS, PLAN_FIELDS


def blocks(*parts: Block | Sequence[Block]) -> Markup:
    """Results, as the command line's own pages show them."""
    flat = [block for part in parts for block in (part if isinstance(part, Sequence) else [part])]
    return Markup(to_fragment(flat))


def part(page: str, macro: str, *arguments: Any) -> str:
    return str(getattr(_environment().get_template(f"{page}.html").module, macro)(*arguments))


def first_page() -> str:
    return _environment().get_template("app.html").render()


@cache
def _environment() -> Environment:
    environment = template_environment("lyssa.web")
    environment.globals.update(
        lyssa=lyssa, limits=limits, asked=FIELDS, planned=PLAN_FIELDS, plan_form=plan_form
    )
    environment.globals.update(blocks=blocks)
    environment.filters.update(figure=figure, reproduction_figure=reproduction_figure)
    return environment
