"""The work plan and the budget."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pytest import approx

from lyssa.formats.areas.areas import Areas
from lyssa.formats.workbook import write_workbook
from lyssa.present.plan.workbook import order_sheets


def work_plan(result):
    [sheet] = [sheet for sheet in order_sheets.order_sheets(result) if sheet.name == "Work plan"]
    return sheet


def test_a_reader_that_does_not_calculate_sees_the_budget(villages, tmp_path):
    write_workbook(tmp_path / "plan.xlsx", order_sheets.order_sheets(villages))
    budget = pd.read_excel(tmp_path / "plan.xlsx", "Budget", engine="calamine")
    budget = budget[budget["Strategy"] == "phased"]
    items = budget.dropna(subset="Item")
    costs = items["Quantity"] * items["Price"]
    assert list(items["Cost (USD)"]) == approx(list(costs))
    totals = list(budget["Total"].dropna())
    assert totals == approx([*costs.groupby(items["Year"]).sum(), costs.sum()])
    simulated = [year.mean for year in villages.strategies["phased"].yearly["cost"]]
    assert totals[:-1] == approx(simulated, rel=0.1)


def test_the_work_plan_holds_a_country_whole(villages):
    names, outcome = tuple(map(str, range(20_000))), villages.strategies[villages.recommended]
    outcome = replace(
        outcome,
        areas=dict.fromkeys(names, outcome.areas["Far"]),
        area_orders=dict.fromkeys(outcome.area_orders, np.ones((3, 20_000))),
    )
    plan = replace(villages.plan, areas=Areas(names, np.ones(20_000), np.ones(20_000)))
    sheet = work_plan(replace(villages, plan=plan, strategies={villages.recommended: outcome}))
    assert (len(sheet.rows), sheet.rows[-1][:2]) == (60_000, ["19999", 2032])
    assert sheet.header[1] == "Year"


def test_years_that_do_not_fit_are_named(villages, monkeypatch):
    monkeypatch.setattr(order_sheets, "MOST_WORK_ROWS", 11)
    sheet = work_plan(villages)
    assert len(sheet.rows) == 8 and "first 2 of 3" in sheet.header[1]
    assert "from 2032 on" in sheet.remarks[-1] and "--json" in sheet.remarks[-1]
