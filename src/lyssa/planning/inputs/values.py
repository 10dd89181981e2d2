"""Read a plan's numbers, each in its own unit and within its own bounds."""

from dataclasses import dataclass

from lyssa.advice import as_typed
from lyssa.errors import InputError, shorten
from lyssa.model.expressions import quantities
from lyssa.model.expressions.trees import evaluate


@dataclass(frozen=True)
class Scale:
    """What a value measures. A bare number is in `unit`."""

    example: str
    least: float
    most: float
    time_power: int | None = None
    unit: str = "year"
    is_share: bool = False

    @property
    def _example(self) -> str:
        return as_typed(self.example)

    def read(self, given: float | str) -> float:
        shown = f'"{shorten(given, 40)}"' if isinstance(given, str) else shorten(str(given), 40)
        try:
            expression, time_power = quantities.quantity(given, self.unit)
        except InputError as error:
            hint = error.problem if "," in str(given) else f"Write it like {self._example}."
            raise InputError(f"Cannot read {shown} as a number. {hint}") from None
        if time_power not in (None, self.time_power):
            raise InputError(f"{shown} has the wrong unit for this. Write it like {self._example}.")
        value = float(evaluate(expression))
        if self.least <= value <= self.most:
            return value
        if self.is_share and "%" not in shown and self.least <= value / 100 <= self.most:
            fix = f"For {value:g}%, write {value / 100:g} or " + as_typed(f'"{value:g}%".')
        else:
            fix = f"Write it like {self._example}."
        unit = {1: f" {self.unit}s", -1: f" a {self.unit}"}.get(self.time_power or 0, "")
        raise InputError(
            f"This must lie between {self.least:,.15g} and {self.most:,.15g}{unit}, "
            f"and {shown} does not. {fix}"
        )

    def read_whole(self, given: float | str) -> int:
        value = self.read(given)
        if not value.is_integer():
            raise InputError(f"Give a whole number, not {value:g}. Write it like {self._example}.")
        return int(value)


SHARE = Scale('0.7 or "70%"', 0, 1, is_share=True)
YEARLY_SHARE = Scale('0.3 or "30%"', 0, 1, -1, is_share=True)
MONEY = Scale("2.5, with no currency sign", 0, 1e15)
HORIZON = Scale('10 or "10 years"', 2, 50, 1)
CALENDAR_YEAR = Scale("2025", 1900, 2200)
COUNTS = {"people": Scale("250000", 1, 1e10), "dogs": Scale("60000", 100, 1e9)}

BURDEN = {"bite_patients": Scale("900", 0, 1e10, -1), "human_deaths": Scale("4", 0, 1e10, -1)}
PEOPLE_PER_DOG = Scale("6", 0.1, 10_000)

ASSUMPTIONS = {
    "population.unowned_share": SHARE,
    "population.turnover": Scale('0.4 or "40% per year"', 0.01, 3, -1, is_share=True),
    "population.growth": Scale('0.03 or "3%"', -0.1, 0.15, -1, is_share=True),
    "population.current_coverage": YEARLY_SHARE,
    "population.replacement": Scale('2 or "1 / (6 months)"', 0, 52, -1),
    "disease.reproduction_number": Scale("1.2", 0, 10),
    "disease.incidence": Scale('0.01 or "1%"', 0.00001, 0.2, -1, is_share=True),
    "disease.incursions_per_year": Scale("5", 0, 100_000, -1),
    "disease.incubation_days": Scale('22 or "3 weeks"', 1, 365, 1, "day"),
    "disease.infectious_days": Scale('3 or "3 days"', 0.5, 60, 1, "day"),
    "disease.immunity_years": Scale('3 or "18 months"', 0.1, 100, 1),
    "disease.density_dependence": Scale("0.5", 0, 1),
    "people.bites_per_rabid_dog": Scale("0.4", 0, 20),
    "people.healthy_bites_per_dog": Scale("0.01", 0, 10, -1),
    "people.seek_pep": SHARE,
    "people.start_pep": SHARE,
    "people.complete_pep": SHARE,
    "people.healthy_seek_pep": SHARE,
    "people.seek_pep_if_free": SHARE,
    "people.rabies_without_pep": SHARE,
    "people.protection_complete": SHARE,
    "people.protection_incomplete": SHARE,
    "people.years_lost": Scale('60 or "60 years"', 1, 120, 1),
    "costs.dog_vaccinated": MONEY,
    "costs.campaign": MONEY,
    "costs.yearly": MONEY,
    "costs.pep_course": MONEY,
    "costs.pre_exposure_course": MONEY,
    "costs.discount_rate": Scale('0.03 or "3%"', 0, 0.5, -1, is_share=True),
    "costs.willingness_to_pay": MONEY,
    "costs.wastage": Scale('0.1 or "10%"', 0, 0.9, is_share=True),
    "costs.dogs_per_team_day": Scale("100", 1, 5000),
    "costs.campaign_days": Scale('30 or "30 days"', 1, 365, 1, "day"),
    "costs.vials_into_muscle": Scale("4", 0, 10),
    "costs.vials_into_skin": Scale("1.5", 0, 10),
    "costs.vaccine_dose": MONEY,
    "costs.consumables": MONEY,
    "costs.team_day": MONEY,
    "costs.livestock_per_rabid_dog": Scale("0.1", 0, 100),
    "costs.livestock_head": MONEY,
    "costs.dog_culled": MONEY,
    "costs.dog_sterilized": MONEY,
    "history.detected": Scale('0.1 or "10%"', 0.0001, 1, is_share=True),
}
