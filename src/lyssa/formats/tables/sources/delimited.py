"""The rows of text whose cells are separated by commas, tabs, semicolons or bars."""

import csv
import re
from collections.abc import Iterator

from lyssa.errors import InputError
from lyssa.formats.tables.sources.cells import HEAD, MOST_ROWS, NumberedRow, holds_data, within


def text_rows(text: str, source: str, decimal: str | None) -> tuple[str, Iterator[NumberedRow]]:
    """The separator, and the rows."""
    if re.match(r"\s*<(!doctype|html|table|meta|\?xml)", text[:1000], re.IGNORECASE):
        raise InputError(
            "This is a web page or XML, whatever its name says. Open it in a spreadsheet program "
            "and save it as .xlsx."
        )
    within(text.count("\n") - 1, MOST_ROWS, "rows")
    declared = re.match(r'"?sep=(.)"?\n', text)
    delimiter = declared[1] if declared else _delimiter(text[:200_000], decimal)

    def lines() -> Iterator[str]:
        for match in re.finditer(".*\n|.+", text):
            within(match.end() - match.start(), 1_000_000, "characters in a line")
            yield match[0]

    def rows() -> Iterator[NumberedRow]:
        reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
        done = width = 0
        try:
            for cells in reader:
                # An unclosed quote would silently swallow the rows after it.
                if reader.line_num > done + 1 and any(
                    line.count(delimiter) >= width - 1 and holds_data(line.split(delimiter))
                    for cell in cells
                    for line in cell.split("\n")[1:]
                    if width
                ):
                    raise csv.Error
                if done or not declared:
                    yield done + 1, cells
                done, width = reader.line_num, max(width, len(cells))
        except csv.Error:
            raise InputError(
                "A cell that starts here does not end. Check for a quote that is not closed.",
                f"{source}, row {done + 1}",
            ) from None

    return delimiter, rows()


def _delimiter(sample: str, decimal: str | None) -> str:
    lines = [line for line in re.sub('"[^"]*"', "q", sample).split("\n") if line.strip()][:HEAD]
    for delimiter in "\t;|":
        if 2 * sum(delimiter in line for line in lines) >= len(lines):
            return delimiter
    # In a bare column, a comma belongs to the number.
    number = r"-?[\d.]+(,\d+)?" if decimal == "comma" else r"\d{1,3}(,\d{3})*"
    with_comma = [line.strip() for line in lines if "," in line]
    if with_comma and all(re.fullmatch(number, line) for line in with_comma):
        return "\t"
    return ","
