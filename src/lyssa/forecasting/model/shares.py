"""How the total falls among the areas.

An area's share mixes its own lasting effect with the recent cases in and near it, and is weighed by
its susceptible dogs. Counts are Dirichlet-multinomial, since cases come in clusters.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.special import gammaln

from lyssa.forecasting.model.candidates import between, spread_evenly, weights_of
from lyssa.vector import Vector

_CANDIDATES = 256


@dataclass(eq=False)
class _Memory:
    """A row for each candidate, or for each path. The first four have a column for each area."""

    found: Vector
    expected: Vector
    """What each would have had with no effect of its own, in the periods that it reported."""
    nearby: Vector
    unreported: Vector
    """As `expected`, in the recent periods that it did not. Silence is no sign of few cases."""
    slow: Vector
    fast: Vector
    """The shares of those that one period leaves."""
    shrinkage: Vector
    contagion: Vector
    roaming: Vector
    clustering: Vector
    scatter: Vector

    def rows(self, chosen: Vector) -> "_Memory":
        return _Memory(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def concentration(self, total: Vector | float) -> Vector:
        return 1 / (self.clustering / np.maximum(total, 1) + self.scatter)


class Shares:
    def __init__(
        self, sizes: Vector, kernel: csr_array | None, per_year: float, serial_years: float
    ) -> None:
        """A row of `kernel` says where the next cases after one in that area are."""
        self.prior, self.kernel = sizes / sizes.sum(), kernel
        if kernel is not None:
            away = kernel - diags_array(kernel.diagonal())
            leaving = away.sum(axis=1)
            self.away = diags_array(1 / leaving.clip(1e-12)) @ away + diags_array(
                1.0 * (leaving == 0)
            )
        slow, fast, shrinkage, contagion, roaming, clustering, scatter = spread_evenly(
            _CANDIDATES, 7
        )[:, :, None]
        found, expected, nearby, unreported = np.zeros((4, _CANDIDATES, len(sizes)))
        self.memory = _Memory(
            found,
            expected,
            nearby,
            unreported,
            slow=np.exp(-1 / per_year / between(slow, 1, 30)),
            fast=np.exp(-1 / per_year / between(fast, serial_years, 1)),
            shrinkage=between(shrinkage, 0.1, 10),
            contagion=0.9 * contagion,
            roaming=0.6 * roaming,
            clustering=between(clustering, 0.03, 3),
            scatter=between(scatter, 0.003, 1) / len(sizes),
        )
        self.log_likelihoods, self._has_gaps = np.zeros(_CANDIDATES), False

    def _effects(self, memory: _Memory) -> Vector:
        return self.prior * (memory.shrinkage + memory.found) / (memory.shrinkage + memory.expected)

    @property
    def lasting(self) -> Vector:
        """Each area's share, leaving aside immunity and the latest cases."""
        effects = self._effects(self.memory)
        return (weights_of(self.log_likelihoods) / effects.sum(axis=1)) @ effects

    def _risks(self, memory: _Memory, effects: Vector, susceptible: Vector) -> Vector:
        nearby = memory.nearby + effects * memory.unreported if self._has_gaps else memory.nearby
        recent = nearby.sum(axis=1, keepdims=True)
        each = memory.contagion / (recent + 1)
        lasting = (1 - each * recent) / effects.sum(axis=1, keepdims=True)
        return (lasting * effects + each * nearby) * susceptible

    def _remember(
        self, memory: _Memory, effects: Vector, counts: Vector, susceptible: Vector, known: Vector
    ) -> None:
        exposed = susceptible * known
        # An area that has seldom reported says little about the level, and much about itself.
        trust = memory.expected / self.prior + 1e-9 if self._has_gaps else 1
        level = (trust * counts).sum(axis=-1) / ((trust * effects) @ exposed).clip(1e-300)
        memory.found = memory.slow * memory.found + counts
        memory.expected = memory.slow * memory.expected + np.outer(level, self.prior * exposed)
        if self.kernel is not None:
            near, away = counts @ self.kernel, counts @ self.away
            counts = near + memory.roaming * (away - near)
        memory.nearby = memory.fast * memory.nearby + counts
        if self._has_gaps:
            memory.unreported = memory.fast * memory.unreported + np.outer(
                level, susceptible * ~known
            )

    def observe(self, counts: Vector, susceptible: Vector) -> None:
        memory, known = self.memory, ~np.isnan(counts)
        counts, effects = np.nan_to_num(counts), self._effects(memory)
        risks, total = self._risks(memory, effects, susceptible), counts.sum()
        if total:
            hit, concentration = np.flatnonzero(counts), memory.concentration(total)
            alphas = risks[:, hit] * concentration / (risks @ known)[:, None]
            self.log_likelihoods += (gammaln(alphas + counts[hit]) - gammaln(alphas)).sum(axis=1)
            self.log_likelihoods += (gammaln(concentration) - gammaln(concentration + total))[:, 0]
        self._has_gaps |= not known.all()
        self._remember(memory, effects, counts, susceptible, known)

    def futures(
        self, totals: Vector, susceptible: Vector, generator: np.random.Generator
    ) -> Iterator[Vector]:
        """For each period of `totals`, its counts by path and area."""
        weights = weights_of(self.log_likelihoods)
        memory = self.memory.rows(generator.choice(_CANDIDATES, len(totals[0]), p=weights))
        for total, share in zip(totals, susceptible, strict=True):
            effects = self._effects(memory)
            risks = self._risks(memory, effects, share)
            risks /= risks.sum(axis=1, keepdims=True)
            # Tiny shapes give exact zeros, and then the risks themselves decide.
            luck = generator.standard_gamma(risks * memory.concentration(total[:, None]))
            luck += 1e-280 * risks
            counts = generator.multinomial(total, luck / luck.sum(axis=1, keepdims=True))
            self._remember(memory, effects, counts, share, np.ones(len(share), bool))
            yield counts
