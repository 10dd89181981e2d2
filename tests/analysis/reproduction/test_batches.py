import numpy as np
import pytest
from simulated_counts import MODEL

import lyssa
from lyssa.analysis.reproduction import batches


def test_a_model_that_lists_only_the_infected_is_solved_as_one_batch(monkeypatch):
    alone, calls = batches._alone, []
    monkeypatch.setattr(batches, "_alone", lambda *given: calls.append(given) or alone(*given))
    table = {"R0": np.linspace(0.5, 3, 50), "immune": np.linspace(0.9, 0.1, 50)}
    found = batches.reproduction_numbers(lyssa.load(MODEL), table)
    assert found == pytest.approx(table["R0"] * (1 - table["immune"]), rel=1e-12)
    assert len(calls) == 1
