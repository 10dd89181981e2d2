"""What a plan assumes where its file says nothing. Costs are in US dollars."""

from lyssa.model.frozen import FrozenMap
from lyssa.planning.inputs.contents import Assumption


def _default(description: str, value: float, low: float, high: float, source: str) -> Assumption:
    return Assumption(value, low, high, description, source, is_default=True)


_SERENGETI = "the analysis of Ferguson et al. 2025"
# It names no study, so it is cited as what it is.
_TREE = "the IBCM decision tree (software by RabiesResearch)"
_SCENARIOS = f"The middle, lowest and highest of the scenarios in {_TREE}"
_ACCESS = "Estimate and 95% interval as collected by the WHO Rabies Modelling Consortium 2018"
_RANGE = ". Illustrative range"

DETECTED = _default(
    "Share of rabid dogs that are in the record of cases",
    0.1,
    0.02,
    0.2,
    "Illustrative: surveillance usually finds under 10% (Townsend et al. 2013)",
)
"""Only a plan with a record of cases has it, as "history.detected"."""

DEFAULTS = FrozenMap(
    {
        "population.unowned_share": _default(
            "Share of dogs that have no owner", 0.1, 0.02, 0.2, "Illustrative"
        ),
        "population.turnover": _default(
            "Deaths per dog a year, which births make up",
            0.42,
            0.42,
            0.5,
            "Deaths of 0.42 and births of 0.50 a year: Czupryna et al. 2016",
        ),
        "population.growth": _default(
            "Yearly growth in the numbers of people and dogs", 0, 0, 0, "Illustrative: none"
        ),
        "population.current_coverage": _default(
            "Share of owned dogs now vaccinated each year", 0, 0, 0, "Illustrative: no vaccination"
        ),
        "population.replacement": _default(
            "How fast a lost dog is replaced, per year (2 means in six months)",
            2,
            1,
            3,
            "Renald et al. 2020 report replacement within six months in Arusha" + _RANGE,
        ),
        "disease.reproduction_number": _default(
            "Dogs that one rabid dog infects where none is vaccinated (R0)",
            1.2,
            1.05,
            2.2,
            "Townsend et al. 2013, and the lowest site in Hampson et al. 2009. "
            "Illustrative top, since recent estimates pass 2 in some outbreaks",
        ),
        "disease.incidence": _default(
            "Share of dogs that get rabies each year without control",
            0.01,
            0.0075,
            0.0125,
            f"The range used in {_TREE}, and its middle",
        ),
        "disease.incursions_per_year": _default(
            "Rabid dogs that come into the district each year",
            5,
            2.7,
            15.6,
            f"Illustrative value. The range is Serengeti District's, as collected in {_SERENGETI}",
        ),
        "disease.incubation_days": _default(
            "Days from a dog's infection to its first signs",
            22.3,
            20,
            25,
            "Hampson et al. 2009" + _RANGE,
        ),
        "disease.infectious_days": _default(
            "Days for which a rabid dog can infect others",
            3.1,
            2.9,
            3.4,
            "Hampson et al. 2009" + _RANGE,
        ),
        "disease.immunity_years": _default(
            "Years for which a vaccinated dog is protected",
            3,
            2,
            4,
            f"As used in {_SERENGETI}" + _RANGE,
        ),
        "disease.density_dependence": _default(
            "How far fewer dogs means less spread, from 0 (not at all) to 1 (in proportion)",
            0,
            0,
            0,
            "Illustrative",
        ),
        "people.bites_per_rabid_dog": _default(
            "People bitten by each rabid dog",
            0.39,
            0.36,
            0.42,
            f"Serengeti District, as collected in {_SERENGETI}",
        ),
        "people.healthy_bites_per_dog": _default(
            "People bitten by each healthy dog in a year",
            0.021,
            0.005,
            0.03,
            "Derived for South Africa in the BioEcon model (software)" + _RANGE,
        ),
        "people.seek_pep": _default(
            "Share of people bitten by a rabid dog who seek treatment (PEP)",
            0.75,
            0.6,
            0.9,
            f"As used in {_TREE}" + _RANGE,
        ),
        "people.start_pep": _default(
            "Share of those seeking PEP who get a first dose", 0.79, 0.667, 0.899, _SCENARIOS
        ),
        "people.complete_pep": _default(
            "Share of those starting PEP who finish the course", 0.473, 0.397, 0.542, _SCENARIOS
        ),
        "people.healthy_seek_pep": _default(
            "Share of people bitten by a healthy dog who seek PEP", 0.2, 0.1, 0.4, "Illustrative"
        ),
        "people.seek_pep_if_free": _default(
            "Share of people bitten by a rabid dog who seek PEP if it is free",
            0.98,
            0.9,
            1,
            "Illustrative",
        ),
        "people.rabies_without_pep": _default(
            "Chance of dying after a rabid dog's bite, without PEP", 0.166, 0.131, 0.202, _ACCESS
        ),
        "people.protection_complete": _default(
            "Chance that a full course of PEP prevents rabies",
            1,
            0.992,
            1,
            f"473 of 473 patients. {_ACCESS}",
        ),
        "people.protection_incomplete": _default(
            "Chance that an unfinished course of PEP prevents rabies",
            0.986,
            0.977,
            0.992,
            f"991 of 1,005 patients. {_ACCESS}",
        ),
        "people.years_lost": _default(
            "Years of life lost with each death",
            63,
            50,
            70,
            "Hampson et al. 2015: 3.7 million DALYs over 59,000 deaths" + _RANGE,
        ),
        "costs.dog_vaccinated": _default(
            "Cost of vaccinating one dog", 2, 1, 4, f"Versions of {_TREE} use $1 to $2 and $1 to $4"
        ),
        "costs.campaign": _default(
            "Fixed cost of each round, on top of the cost per dog", 0, 0, 0, "Illustrative: none"
        ),
        "costs.yearly": _default(
            "Fixed cost of each year of work on dogs", 0, 0, 0, "Illustrative: none"
        ),
        "costs.pep_course": _default(
            "Cost of one full course of PEP",
            45,
            15,
            45,
            f"$45 into the muscle and $15 into the skin, as used in {_TREE}",
        ),
        "costs.pre_exposure_course": _default(
            "Cost of vaccinating one person before any bite", 15, 5, 30, "Illustrative"
        ),
        "costs.discount_rate": _default(
            "Yearly rate at which later costs and health count for less",
            0.03,
            0.03,
            0.03,
            f"As used in {_TREE}",
        ),
        "costs.willingness_to_pay": _default(
            "The most worth paying for a year of healthy life (a DALY averted)",
            500,
            500,
            500,
            "Illustrative",
        ),
        "costs.wastage": _default(
            "Share of the dog vaccine bought that is wasted", 0.1, 0.1, 0.1, "Illustrative"
        ),
        "costs.dogs_per_team_day": _default(
            "Dogs that one team vaccinates in a day", 100, 100, 100, "Illustrative"
        ),
        "costs.campaign_days": _default(
            "Working days allowed for each round", 30, 30, 30, "Illustrative"
        ),
        "costs.vials_into_muscle": _default(
            "Vials for each course of PEP into the muscle",
            4,
            4,
            4,
            "Illustrative: four doses of one vial each",
        ),
        "costs.vials_into_skin": _default(
            "Vials for each course of PEP into the skin",
            1.5,
            1.5,
            1.5,
            "Illustrative: three visits, with each vial shared by two patients",
        ),
    }
)

DESCRIPTIONS = {
    "costs.vaccine_dose": "Cost of one dose of dog vaccine, in an itemized campaign",
    "costs.consumables": "Cost of one dog's syringe and card, in an itemized campaign",
    "costs.team_day": "Cost of one team for a day, with transport, in an itemized campaign",
    "costs.livestock_per_rabid_dog": "Livestock lost for each rabid dog",
    "costs.livestock_head": "Value of one head of livestock",
    "costs.dog_culled": "Cost of culling one dog",
    "costs.dog_sterilized": "Cost of sterilizing one dog",
}
"""Of the assumptions that have no default."""
