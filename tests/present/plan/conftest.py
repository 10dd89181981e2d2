import pytest

import lyssa

PLAN = """
format = 1
start_year = 2030
years = 3
[population]
growth = "10%"
[areas]
file = "villages.csv"
[history]
doses = "doses.csv"
[strategies.nothing]
[strategies.phased]
vaccination = [
  { coverage = 0.7, every = "1 year", areas = { ward = ["West"] } },
  { coverage = 0.7, every = "1 year", areas = ["=1+1"], from = "1 year" },
]
"""
VILLAGES = """village,ward,longitude,latitude,people,dogs
$x^$,West,30.0,0.0,60000,10000
</svg><b>,West,30.0,0.1,30000,5000
=1+1,East,30.1,0.0,30000,5000
Far,East,30.1,0.1,120000,20000
"""


@pytest.fixture(scope="session")
def village_plan(tmp_path_factory):
    folder = tmp_path_factory.mktemp("villages")
    (folder / "villages.csv").write_text(VILLAGES)
    (folder / "doses.csv").write_text("year,doses\n2027,500\n2028,1000\n2029,2000\n")
    (folder / "plan.toml").write_text(PLAN)
    return folder / "plan.toml"


@pytest.fixture(scope="session")
def villages(village_plan):
    return lyssa.plan(village_plan, runs=20, seed=1, willingness_to_pay=1e6)
