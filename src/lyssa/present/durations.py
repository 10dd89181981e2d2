"""Short lengths of time are shown in days, whatever the model's unit."""

from lyssa.model import units
from lyssa.model.model import Model


def in_days(model: Model) -> dict[str, float]:
    """The parameters that last under a year, each with the days in one of the model's units."""
    days = units.DAYS[model.time_unit]
    return {
        name: float(days)
        for name, parameter in model.parameters.items()
        if parameter.time_power == 1 and parameter.exact * days < units.DAYS["year"]
    }
