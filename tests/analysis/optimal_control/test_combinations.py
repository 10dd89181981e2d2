import pytest

from lyssa.analysis.optimal_control.combinations import Combination, ranked, subsets


def test_dominated_rows_get_no_ratio_and_the_rest_skip_them():
    points = {"": (0, 0), "a": (10, 50), "b": (20, 40), "c": (30, 200), "ab": (40, 240)}
    points |= {"abc": (40.01, 240.1), "ac": (99, 1)}
    rows = ranked(
        [
            Combination(tuple(name), 0, cost, 0, averted, {}, {}, meets_limits=name != "ac")
            for name, (averted, cost) in points.items()
        ]
    )
    assert {"".join(row.controls): (row.standing, row.icer) for row in rows} == {
        "": ("efficient", None),
        "a": ("dominated", None),
        "b": ("efficient", 2),
        "c": ("extendedly dominated", None),
        "ab": ("efficient", 10),
        "abc": ("dominated", None),
        "ac": (None, None),
    }


@pytest.mark.parametrize(("controls", "solved"), [(1, 0), (4, 14), (7, 14), (8, 8), (15, 0)])
def test_the_number_of_combinations_is_bounded(controls, solved):
    assert len(set(subsets([f"u{index}" for index in range(controls)]))) == solved
