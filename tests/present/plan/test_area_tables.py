"""Each area's doses in each year."""

import csv
import json
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

from lyssa.formats.areas.areas import Areas
from lyssa.present.plan.area_tables import dose_tables
from lyssa.present.plan.brief.document import brief
from lyssa.present.plan.workbook.sheets import workbook_sheets


def test_the_csv_and_the_sheet_hold_the_doses_of_the_json(command, village_plan, tmp_path):
    options = ("--runs", 10, "--json", "-o", "plan.xlsx", "--area-doses", "areas.csv")
    strategies = json.loads(command("plan", village_plan, *options)[1])["strategies"]
    expected = [area["yearly_doses"] for s in strategies.values() for area in s["areas"].values()]
    header, *rows = csv.reader((tmp_path / "areas.csv").read_text().splitlines())
    assert header == ["strategy", "area", "dogs", "2030", "2031", "2032"]
    assert rows[6][:2] == ["phased", "'=1+1"]
    assert [list(map(float, row[3:])) for row in rows] == expected
    sheet = openpyxl.load_workbook(tmp_path / "plan.xlsx")["Doses by area"]
    assert np.allclose([row[3:6] for row in list(sheet.values)[1:9]], expected)
    assert (sheet["B8"].value, sheet["B8"].data_type) == ("=1+1", "s")


@pytest.mark.parametrize("option", ["--area-doses", "-o"])
@pytest.mark.parametrize("name", ["doses.csv", "villages.csv"])
def test_no_output_replaces_a_file_that_the_plan_reads(command, village_plan, option, name):
    record = village_plan.with_name(name)
    before = record.read_bytes()
    status, _, errors = command("plan", village_plan, option, record)
    assert (status, record.read_bytes()) == (2, before)
    assert "overwrite the input" in errors


def test_doses_by_area_need_areas(command, tmp_path):
    command("plan", "--example", "-o", "plan.toml")
    status, _, errors = command("plan", "plan.toml", "--area-doses", "areas.csv")
    assert status == 2
    assert "[areas]" in errors
    assert not (tmp_path / "areas.csv").exists()


def test_a_long_table_keeps_the_most_doses_and_still_adds_up(villages):
    names, outcome = tuple(map(str, range(250))), villages.strategies["phased"]
    areas = {n: replace(outcome.areas["Far"], yearly_doses=(int(n) + 0.4,) * 12) for n in names}
    plan = replace(villages.plan, years=12, areas=Areas(names, np.ones(250), np.ones(250)))
    result = replace(villages, plan=plan, strategies={"a": replace(outcome, areas=areas)})
    first, second = dose_tables(result, "a")
    assert (len(first.header), second.header) == (11, ("Area", "2040", "2041"))
    assert [row[0] for row in second.rows[:-2]] == list(names[151:])
    assert [row[:2] for row in second.rows[-2:]] == [
        ("The other 151 areas", f"{150 * 151 // 2:,}"),
        ("All areas", f"{249 * 250 // 2:,}"),
    ]


def test_villages_that_lyssa_made_up_are_neither_mapped_nor_listed(villages):
    plan = replace(villages.plan, areas=replace(villages.plan.areas, from_file=False))
    result = replace(villages, plan=plan)
    assert ">Far<" in brief(villages)
    assert ">Far<" not in brief(result)
    assert "Doses by area" not in [sheet.name for sheet in workbook_sheets(result)]
