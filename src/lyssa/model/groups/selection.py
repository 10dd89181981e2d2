"""Which parameters or compartments a name means where it is typed outside the file."""

from collections.abc import Collection

from lyssa.errors import InputError, listed
from lyssa.model.groups.indices import Groups
from lyssa.model.groups.references import read_reference, resolved


def selected(name: str, groups: Groups, plain_names: Collection[str]) -> list[str]:
    """beta and beta[i] mean every group's, and beta[town] one. Callers check any other name."""
    reference = read_reference(name)
    if reference.slots:
        return groups.names(resolved(reference, groups, plain_names))
    if name in plain_names or not (families := groups.named(name)):
        return [name]
    # A compartment's bare name could be taken for the total, which it is in results.
    if len(families) > 1 or families[0].table == "initial":
        raise InputError(
            f'"{name}" has a value for each group. Write "{families[0].reference}" for each of '
            f"them, or name one: {listed(families[0].members, 'or', most=6)}."
        )
    return list(families[0].members)
