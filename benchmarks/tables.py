"""Read a million invented rows: a line list, and a table of counts by place."""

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


def write_long_table(path: Path) -> dict[str, list[int]]:
    """Returns each of 10,000 villages' cases in each month. Every district has a subtotal too."""
    draw = random.Random(2)
    series: dict[str, list[int]] = {f"Village {number}": [] for number in range(10_000)}
    names = list(series)
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["Month", "Region", "District", "Village", "Cases"])
        for step in range(ROWS // len(names)):
            month = f"{2010 + step // 12}-{step % 12 + 1:02}"
            for district in range(100):
                lead = [month, f"Region {district // 10}", f"District {district}"]
                counts = {name: draw.randrange(9) for name in names[district::100]}
                for name, count in counts.items():
                    series[name].append(count)
                    writer.writerow([*lead, name, count])
                writer.writerow([*lead, "Total", sum(counts.values())])
    return series


def main() -> None:
    board = Scoreboard()
    with tempfile.TemporaryDirectory() as folder:
        source, result = Path(folder, "cases.csv"), Path(folder, "read.json")
        expected = write_line_list(source)
        cost = lyssa("data", source, "-o", result)
        if json.loads(result.read_text())["series"]["count"] != expected:
            raise SystemExit("The monthly counts are wrong.")
        villages = write_long_table(source)
        by_place = lyssa("data", source, "--by", "Village", "--sum", "-o", result)
        if json.loads(result.read_text())["series"] != villages:
            raise SystemExit("The villages' counts are wrong.")
    board.at_most("A million-row line list", cost.seconds, 15, "s")
    board.at_most("A million-row line list, memory", cost.megabytes, 1000, "MB")
    board.at_most("A million rows by place", by_place.seconds, 15, "s")
    board.at_most("A million rows by place, memory", by_place.megabytes, 1000, "MB")
    board.finish()


if __name__ == "__main__":
    main()
