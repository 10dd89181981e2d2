"""The page's name for each option that the library's messages mention."""

from lyssa.advice import FormField

_UNSAID = {"": "Work it out"}
_PERIODS = ("day", "week", "month", "quarter", "half-year", "year")

FIELDS = {
    "time": FormField("Column of dates"),
    "per": FormField("Period", {"": "As in the file"} | {p: p.capitalize() for p in _PERIODS}),
    "start": FormField("First period"),
    "where": FormField("Keep only"),
    "by": FormField("Column of places"),
    "count": FormField("Column of numbers"),
    "sum": FormField("Add up rows", {"": "No", "yes": "Yes, those of each period"}),
    "absent": FormField("No row means", {"": "Not known", "zero": "Zero"}),
    "layout": FormField("Each row is", _UNSAID | {"table": "A count", "line-list": "One case"}),
    "date_order": FormField(
        "Order of dates", _UNSAID | {"dmy": "Day first", "mdy": "Month first", "ymd": "Year first"}
    ),
    "calendar": FormField(
        "Calendar",
        _UNSAID
        | {
            "gregorian": "Gregorian years",
            "buddhist": "Buddhist era",
            "iso": "ISO weeks, from Monday",
            "mmwr": "Epidemiological weeks, from Sunday",
        },
    ),
    "decimal": FormField(
        "Decimal mark", _UNSAID | {"point": "Point, as in 1.5", "comma": "Comma, as in 1,5"}
    ),
    "sheet": FormField("Sheet"),
    "encoding": FormField("Encoding"),
    "reporting": FormField("Share of cases reported"),
    "likelihood": FormField(
        "Scatter of the counts",
        {
            "negative-binomial": "Wider than chance (negative binomial)",
            "poisson": "Chance alone (Poisson)",
        },
    ),
    "holdout": FormField("Periods held back"),
    "backtest": FormField("Rolling forecasts"),
    "seed": FormField("Seed"),
}
"""By field, which is also the option's name."""


def field_named_in(message: str) -> str | None:
    """The first one, beside which the message belongs."""
    places = {name: message.find(f"“{field.label}”") for name, field in FIELDS.items()}
    return min((name for name in places if places[name] >= 0), key=places.__getitem__, default=None)


def field_at(place: str) -> str | None:
    """An error in an option's own value has the option as its place, such as "--per decade"."""
    name = place.removeprefix("--").partition(" ")[0].replace("-", "_")
    return name if name in FIELDS else None
