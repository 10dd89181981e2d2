"""How a model was read, so that its author can check it."""

from collections.abc import Iterable

from lyssa.errors import listed
from lyssa.model.reading.reading import ReadingSummary
from lyssa.present.render.document import Paragraph, Section, Table

_MOST_NAMED = 12
_KINDS = {
    "total": "a total",
    "counter": "a running count",
    "environment": "virus in the environment",
    "declared": "as the file says",
}


def reading_sections(reading: ReadingSummary | None) -> list[Section]:
    if reading is None:
        return []
    roles: dict[str, Iterable[str]] = {
        "Susceptible": reading.susceptible,
        "Immune, or otherwise not at risk": reading.immune,
        "Partly protected": reading.partly_immune,
        "Incubating": reading.incubating,
        "Clinical cases": reading.clinical,
        "Otherwise carrying infection": reading.other_infected,
        "Not individuals": [f"{c} ({_KINDS[kind]})" for c, kind in reading.not_individuals.items()],
        "New infections": reading.new_infections,
        "Importations": reading.importations,
    }
    rows = [(role, listed(names, most=_MOST_NAMED)) for role, names in roles.items() if names]
    advice = 'If this is wrong, say so in the file: under [roles], or in "new_infections".'
    blocks = Table(("Role", "Compartments or flows"), rows), Paragraph(advice, quiet=True)
    return [Section("How the model was read", blocks)]
