"""Zhang, Jin, Sun, Zhou and Ruan 2011, and Ruan 2017: dogs and people in China.

We have their model and a few published results, not their text.
"""

from collections.abc import Iterator

import numpy as np

from lyssa.papers.checks import Check, not_checkable, number, statement, written
from lyssa.papers.figures import Figure, figure, reproduction_panel, run_panel
from lyssa.papers.subject import Subject

_START = 1996


def checks(subject: Subject) -> Iterator[Check]:
    where = "Published results"
    yield Check(where, "Value of R", number("2", subject.R()))
    threshold = subject.analysis.controls["k_d"].threshold or np.nan
    yield Check(
        where,
        "Dog vaccination rate at which R = 1",
        number("0.95", threshold),
        "The gap is in the last digit: the published rate may be rounded up, to the safe side.",
    )
    at_rate = subject.R(k_d=0.95)
    yield Check(
        where,
        "The published rate is enough",
        statement(
            "Vaccinating dogs at 0.95 a year brings R below 1.",
            f"R = {written(at_rate)}.",
            at_rate < 1,
        ),
    )
    run = subject.run()
    slopes = np.diff(run["I_h"])
    peaks = _START + run["time"][1:-1][(slopes[:-1] > 0) & (slopes[1:] <= 0)]
    yield Check(
        "As retold by Eze et al., section I",
        "A second wave",
        statement(
            "Human cases fall, and may peak again near 2030.",
            f"I_h peaks in {', '.join(str(int(year)) for year in peaks)}.",
            np.any(np.abs(peaks[1:] - 2030) <= 5),
        ),
        "We take near to mean within five years.",
    )
    yield Check(
        where,
        "Formulas, fit and figures",
        not_checkable(
            "The model fits China's reported human cases.",
            "We have neither the papers' text nor those counts.",
        ),
    )


def figures(subject: Subject) -> Iterator[Figure]:
    yield figure(
        subject,
        "Published results",
        f"Our own figure, with time counted from {_START}.",
        lambda: [
            run_panel(subject, "People with rabies", "I_h"),
            reproduction_panel(subject, "k_d", 1.5, {"R": {}}),
        ],
    )
