"""Read a line list of a million invented cases."""

import csv
import json
import random
import tempfile
from collections import Counter
from datetime import date, timedelta
from pathlib import Path

from measuring import Scoreboard, lyssa

ROWS = 1_000_000


def write_line_list(path: Path) -> list[int]:
    """Returns the cases in each month. Three of the columns differ in nearly every row."""
    draw = random.Random(1)
    days = [date(2002, 1, 1) + timedelta(step) for step in range(7670)]
    written = [day.strftime("%d/%m/%Y") for day in days]
    months: Counter[tuple[int, int]] = Counter()
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["ID", "Village", "Species", "Onset", "Easting", "Northing", "Outcome"])
        for case in range(ROWS):
            step = draw.randrange(len(days))
            months[days[step].year, days[step].month] += 1
            place = [f"{draw.uniform(6e5, 7e5):.2f}", f"{draw.uniform(97e5, 98e5):.2f}"]
            writer.writerow([case, f"Village {case % 88}", "Dog", written[step], *place, "Died"])
    return [months[month] for month in sorted(months)]


def main() -> None:
    board = Scoreboard()
    with tempfile.TemporaryDirectory() as folder:
        source, result = Path(folder, "cases.csv"), Path(folder, "read.json")
        expected = write_line_list(source)
        cost = lyssa("data", source, "-o", result)
        if json.loads(result.read_text())["series"]["count"] != expected:
            raise SystemExit("The monthly counts are wrong.")
    board.at_most("A million-row line list", cost.seconds, 15, "s")
    board.at_most("A million-row line list, memory", cost.megabytes, 1000, "MB")
    board.finish()


if __name__ == "__main__":
    main()
