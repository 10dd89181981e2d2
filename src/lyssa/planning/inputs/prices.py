"""Check that a plan's prices fit together."""

import unicodedata
from collections.abc import Mapping
from dataclasses import replace

from lyssa.advice import either, key_words
from lyssa.errors import InputError, listed, located
from lyssa.formats.toml.source import TomlSource
from lyssa.planning.inputs.contents import Assumption, Program
from lyssa.planning.inputs.values import ASSUMPTIONS, MONEY

_DOLLARS = ("USD", "US$", "$", "US DOLLAR", "US DOLLARS")
_NEEDS = {
    "vaccine_dose": "team_day",
    "team_day": "vaccine_dose",
    "consumables": "vaccine_dose",
    "livestock_head": "livestock_per_rabid_dog",
    "livestock_per_rabid_dog": "livestock_head",
}


def read_prices(
    currency: str,
    assumptions: Mapping[str, Assumption],
    strategies: Mapping[str, Program],
    source: TomlSource,
) -> tuple[str, dict[str, Assumption]]:
    """The currency's label, and the assumptions with one way to price a vaccination."""
    kept = dict(assumptions)
    for key, other in _NEEDS.items():
        if f"costs.{key}" in kept and f"costs.{other}" not in kept:
            raise InputError(
                f"{_cost(key)} needs {_cost(other)}, which has no default. "
                + either(f'Add "{other} = ..." under [costs].', "Fill that in too."),
                str(source.place("costs", key)),
            )
    if "costs.vaccine_dose" in kept and not kept.pop("costs.dog_vaccinated").is_default:
        raise InputError(
            f"{_cost('dog_vaccinated')} already covers vaccine and teams. Remove it, or remove "
            f"{listed(map(_cost, ('vaccine_dose', 'team_day', 'consumables')))}.",
            str(source.place("costs", "dog_vaccinated")),
        )
    if unicodedata.normalize("NFKC", currency).upper().replace(".", "") in _DOLLARS:
        return "USD", kept
    with located(source.place("currency")):
        return currency, kept | _unused_dollar_costs(currency, kept, strategies, source)


def _cost(name: str) -> str:
    return key_words(f"costs.{name}")


def _unused_dollar_costs(
    currency: str,
    assumptions: Mapping[str, Assumption],
    strategies: Mapping[str, Program],
    source: TomlSource,
) -> dict[str, Assumption]:
    """Refuse to add dollars to another currency, and label the dollar defaults that stay."""
    if not currency or len(currency) > 20 or not currency.isprintable():
        raise InputError('Give the currency a label of 1 to 20 characters, such as "TZS".')
    in_dollars = {
        key: cost
        for key, cost in assumptions.items()
        if ASSUMPTIONS[key] is MONEY and cost.is_default and cost.high > 0
    }
    # A search for the best use of a budget vaccinates dogs even if no strategy does.
    unused = [] if any(p.pre_exposure for p in strategies.values()) else ["pre_exposure_course"]
    missing = [name for key in in_dollars if (name := key.removeprefix("costs.")) not in unused]
    if missing:
        first, *others = missing
        raise InputError(
            either(
                f"The default costs are in US dollars. Under [costs], give {listed(missing)} "
                f"in {currency}.",
                "The default is in US dollars. Give this in your own currency."
                + f" Do the same for {listed(map(_cost, others))}." * bool(others),
            ),
            either(str(source.place("currency")), str(source.place("costs", first))),
        )
    return {
        key: replace(cost, description=f"{cost.description} (in US dollars, and not used)")
        for key, cost in in_dollars.items()
    }
