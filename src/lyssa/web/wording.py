"""The library's messages name the command line's options. Here they name the page's fields."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from lyssa.present.render.document import Block, Paragraph, Points, Section

LABELS = {
    "time": "Column of dates",
    "per": "Period",
    "start": "First period",
    "where": "Keep only",
    "by": "Column of places",
    "count": "Column of numbers",
    "sum": "Add up rows",
    "absent": "No row means",
    "layout": "Each row is",
    "date_order": "Order of dates",
    "calendar": "Calendar",
    "decimal": "Decimal mark",
    "sheet": "Sheet",
    "encoding": "Encoding",
    "reporting": "Share of cases reported",
    "likelihood": "Scatter of the counts",
    "holdout": "Periods held back",
    "backtest": "Rolling forecasts",
    "seed": "Seed",
}
"""By field, which is also the option's name."""

_OPTION = re.compile(rf"--({'|'.join(LABELS).replace('_', '-')})(?![\w-])")


def _typing(advice: re.Match[str]) -> str:
    verb = "type" if advice[0].startswith(("add", "give")) else "by typing"
    return f"{verb} {advice[2]} under --{advice[1]}" + " and choose --sum" * bool(advice[3])


_PHRASES: dict[str, str | Callable[[re.Match[str]], str]] = {
    r"Add --date-order dmy or --date-order mdy": "Choose the --date-order",
    r"with --date-order dmy or mdy": "the --date-order",
    r"add --calendar buddhist": "choose “Buddhist era” under --calendar",
    r"add --calendar iso": "choose “ISO weeks” under --calendar",
    r"add --calendar mmwr": "choose “Epidemiological weeks” under --calendar",
    r"add --per month": "choose “Month” under --per",
    r"add --start (\S+)\.": r"type \1 under --start.",
    r"Add --decimal point or --decimal comma": "Choose the --decimal",
    r"add --decimal": "choose the --decimal",
    r'(?:as with|with|add|give) --(where|by|count|time) "([^"]*)"( --sum)?': _typing,
    r"add --layout line-list": "choose “One case” under --layout",
    r"add --absent zero": "choose “Zero” under --absent",
    r"--start 2002-01 --per month": "--start and --per",
    r"Try --likelihood negative-binomial": "Choose “Wider than chance” under --likelihood",
    r"Leave out (--(count|per|sheet))": r"Clear \1",
    r"([Aa])dd --encoding with": r"\1dd, under --encoding,",
    r"leave out --encoding": "clear --encoding",
    r"Raise --steps, or estimate": "Estimate",
    r"--json has": "the command line has",
    r" To see the run anyway, use simulate --allow-negative\.": "",
    r'name them with "lyssa convert --infected"': 'add a line such as infected = ["E", "I"] to it',
    r'correct it with "lyssa convert --time-unit"': "change time_unit in the model file",
    r'"lyssa analyze"( on it)?': "The Explore page",
    r' "lyssa plan --example" prints a plan to edit\.': "",
    r', or start from a copy: "lyssa models [^"]*"': "",
    r"Give bounds, as in \S+=0:10": "Give its lowest and highest values",
    r'Write it like (\S+) or "([^"]*)"': r"Write it like \1 or \2",
    r'write (\S+) or "([^"]*%)"': r"write \1 or \2",
}


def for_the_page(message: str) -> str:
    for phrase, replacement in _PHRASES.items():
        message = re.sub(phrase, replacement, message)
    return _OPTION.sub(lambda option: f"“{LABELS[option[1].replace('-', '_')]}”", message)


def field_named_in(message: str) -> str | None:
    option = _OPTION.search(message)
    return option[1].replace("-", "_") if option else None


def reworded(blocks: Sequence[Block]) -> list[Block]:
    return [_reworded(block) for block in blocks]


def _reworded(block: Block) -> Block:
    if isinstance(block, Section):
        return replace(block, blocks=reworded(block.blocks))
    if isinstance(block, Points):
        return replace(block, items=[for_the_page(item) for item in block.items])
    return replace(block, text=for_the_page(block.text)) if isinstance(block, Paragraph) else block
