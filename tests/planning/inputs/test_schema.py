"""The shape of a plan file."""

from dataclasses import asdict

from lyssa.formats.areas.layer import AreaOptions
from lyssa.formats.tables.options import TableOptions
from lyssa.planning.inputs.schema import AreasEntry, RecordEntry


def test_a_plan_can_give_every_option_for_a_file_of_areas():
    assert AreasEntry().model_dump(exclude={"file", "count"}) == asdict(AreaOptions())


def test_a_plan_can_give_every_option_for_a_record():
    entry = RecordEntry.model_validate({"file": "doses.csv", "start": 2020})
    assert entry.model_dump(exclude={"file"}) == asdict(
        TableOptions(start="2020", where={}, sum=True)
    )
