"""The page's name for each option and key that the library's messages mention."""

from lyssa.advice import FormField
from lyssa.planning.inputs.defaults import DEFAULTS, DESCRIPTIONS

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
    "method": FormField(
        "Method",
        {
            "ml": "Maximum likelihood",
            "mcmc": "MCMC, which takes minutes",
            "particle": "Particle filter, which allows for chance",
        },
    ),
    "holdout": FormField("Periods held back"),
    "backtest": FormField("Rolling forecasts"),
    "seed": FormField("Seed"),
}
"""By field, which is also the option's name."""

PLAN_FIELDS = {
    name: FormField(label)  # with no choices, since these are all typed
    for name, label in {
        **{name: field.label for name, field in FIELDS.items()},
        "name": "Column of names",
        **{name: f"Column of {name}" for name in ("dogs", "people", "longitude", "latitude")},
        "projection": "Map projection",
        **DESCRIPTIONS,
        **{key: default.description for key, default in DEFAULTS.items()},
        "population.dogs": "Dogs",
        "population.people_per_dog": "People per dog",
        "population.vaccinated_dogs": "Dogs vaccinated in a year now",
        "years": "Years to plan for",
        "every": "Every",
        "from": "Start after",
        "until": "Stop after",
        "routine_vaccination": "Owned dogs vaccinated through the year",
    }.items()
}
"""The Plan page's, by the option for reading a file or the key in a plan."""

FORECAST_FIELDS = PLAN_FIELDS | {"horizon": FormField("Periods ahead")}


def field_named_in(message: str) -> str | None:
    """The first one, beside which the message belongs."""
    places = {name: message.find(f"“{field.label}”") for name, field in FIELDS.items()}
    return min((name for name in places if places[name] >= 0), key=places.__getitem__, default=None)


def field_at(place: str) -> str | None:
    """An error in an option's own value has the option as its place, such as "--per decade"."""
    name = place.removeprefix("--").partition(" ")[0].replace("-", "_")
    return name if name in FIELDS else None
