"""The brief's tables of what to order."""

from dataclasses import replace

from pytest import approx

from lyssa.present.plan.brief.order_tables import what_to_order


def numbers(table):
    return [[int(cell.replace(",", "")) for cell in row[1:]] for row in table.rows]


def test_orders_allow_for_waste_and_costs_add_up_to_each_years(villages):
    _, quantities, _, costs = what_to_order(villages)
    yearly, used = villages.strategies["phased"].yearly, 1 - villages.means["costs.wastage"]
    assert [row[0] for row in quantities.rows] == ["2030", "2031", "2032"]
    needed = [year.mean / used for year in yearly["doses"]]
    assert [row[0] for row in numbers(quantities)] == approx(needed, rel=0.01)
    *years, overall = numbers(costs)
    assert overall == [sum(column) for column in zip(*years, strict=True)]
    for (*parts, total), year in zip(years, yearly["cost"], strict=True):
        assert sum(parts) == total == approx(year.mean, rel=1e-3)


def test_a_strategy_that_vaccinates_no_dog_orders_only_pep(villages):
    words, quantities, *_ = what_to_order(replace(villages, recommended="nothing"))
    assert [title[:9] for title in quantities.header] == ["Year", "PEP vials", "PEP vials"]
    assert "wasted" not in words.text


def test_nothing_is_ordered_without_a_verdict(villages):
    assert what_to_order(replace(villages, recommended=None)) == []
