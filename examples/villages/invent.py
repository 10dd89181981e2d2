"""Invent this folder's villages and records. Nothing in them is real."""

import csv
import json
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import shapely

from lyssa.engine.ensembles.executors import executor
from lyssa.planning.dogs.geography import with_areas
from lyssa.planning.dogs.starts import Starts
from lyssa.planning.inputs.reader import load_plan

FOLDER = Path(__file__).parent
YEARS = range(2021, 2027)
WARDS = {
    "West": (-17, -1),
    "North": (-4, 11),
    "Central": (0, 0),
    "South": (3, -11),
    "East": (16, 2),
}
PAST_COVERAGE = {"West": 0.5, "North": 0.4, "Central": 0.15, "South": 0.1, "East": 0.0}
TREES = ("Acacia", "Baobab", "Cedar", "Fig", "Mango", "Neem", "Palm", "Teak")
SITES = ("Ford", "Hill", "Plain", "Ridge", "Well")
KM_PER_DEGREE = 111.2


def villages(random: np.random.Generator) -> list[dict]:
    """Around latitude 0 and longitude 0, which is open sea."""
    angles = np.linspace(0, 2 * np.pi, 60, endpoint=False)
    reach = 1 + 0.1 * np.sin(3 * angles + 1) + 0.06 * np.sin(5 * angles)
    border = shapely.Polygon(np.c_[25 * reach * np.cos(angles), 17 * reach * np.sin(angles)])
    names = random.permutation([" ".join(pair) for pair in product(TREES, SITES)])
    centers = random.uniform((-17, -11), (17, 11), (len(names), 2))
    for _ in range(6):  # moving each center to the middle of its cell evens out their sizes
        cells = shapely.voronoi_polygons(shapely.MultiPoint(centers), extend_to=border)
        outlines = shapely.intersection(shapely.get_parts(cells), border)
        centers = shapely.get_coordinates(shapely.centroid(outlines))
    features = []
    for name, center, outline in zip(names, centers, outlines, strict=True):
        people = round(random.lognormal(8.3, 0.4))
        properties = {
            "village": str(name),
            "ward": min(WARDS, key=lambda ward: np.hypot(*(center - WARDS[ward]))),
            "people": people,
            "dogs": round(people / random.uniform(4, 8)),
        }
        ring = shapely.get_coordinates(shapely.orient_polygons(outline)) / KM_PER_DEGREE
        geometry = {"type": "Polygon", "coordinates": [ring.round(4).tolist()]}
        features.append({"type": "Feature", "properties": properties, "geometry": geometry})
    return sorted(features, key=lambda feature: feature["properties"]["village"])


def doses(features: list[dict], random: np.random.Generator) -> list[tuple]:
    """A campaign each July from the third year, which favors the west and misses some villages."""
    return [
        (village["village"], f"{year}-07", round(village["dogs"] * share))
        for year in YEARS
        for village in (feature["properties"] for feature in features)
        for held in [year >= YEARS[2] and random.random() > 0.2]
        for share in [held * PAST_COVERAGE[village["ward"]] * random.uniform(0.6, 1.4)]
    ]


def cases(random: np.random.Generator) -> list[tuple]:
    """Those found in the middling one of Lyssa's own replays of the doses."""
    plan = with_areas(load_plan(FOLDER / "plan.toml"))
    plan = replace(plan, history=replace(plan.history, cases=None))
    with executor(1, None) as pool:
        runs = Starts(plan, {}, 1, pool).batch(21, 1).runs()
    replays = sorted((run.live_the_past(False).by_area for run in runs), key=np.sum)
    found = random.binomial(replays[10].astype(int), plan.assumptions["history.detected"].value)
    return [
        (name, year, count)
        for year, counts in zip(YEARS, found, strict=True)
        for name, count in zip(plan.areas.names, counts, strict=True)
    ]


def save(name: str, header: tuple[str, ...], rows: list[tuple]) -> None:
    with (FOLDER / name).open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


if __name__ == "__main__":
    random = np.random.default_rng(1)
    features = villages(random)
    lines = ",\n".join(json.dumps(feature) for feature in features)
    (FOLDER / "villages.geojson").write_text(
        '{"type": "FeatureCollection", "name": "Invented villages (illustrative)", '
        f'"features": [\n{lines}\n]}}\n'
    )
    save("doses.csv", ("village", "month", "doses"), doses(features, random))
    save("cases.csv", ("village", "year", "cases"), cases(random))
