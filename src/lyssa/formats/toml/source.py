"""A TOML file that knows the line of each key, so that an error can quote it."""

import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from lyssa.errors import InputError, printable, shorten
from lyssa.model import limits
from lyssa.model.expressions.tokens import plain

KeyPath = tuple[str | int, ...]

_TOKEN = re.compile(
    r'''(?P<text>"""(?:[^\\]|\\.)*?"{3,5}|\'\'\'.*?'{3,5}|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')'''
    r"|(?P<curly>[“”„][^“”\"\n]*+[“”\"]|‘[^’\n]*+’)"
    r"|(?P<comment>#[^\n]*)"
    r"|(?P<space>[^\S\n]+|[\u200b\ufeff]+)"
    r"|(?P<word>[^\s\u200b\ufeff=.,\[\]{}#\"']+)"
    r"""|(?P<mark>["'][^\n]*|.)""",
    re.DOTALL,
)
_HINTS = {
    "Invalid value": 'Put text, formulas and units in double quotes: rho = "1 / (22 days)". '
    "Write numbers as 0.5, with a digit on each side of the point.",
    "Expected newline": 'Put text, formulas and units in double quotes: rho = "1 / (22 days)". '
    "Write numbers with a decimal point and no commas.",
    "Cannot overwrite": "This name is given twice. Remove one.",
    "Cannot declare": "This table is opened twice. Join the two.",
    "Illegal character": "Close the quotation marks on this line.",
    "Unescaped": "Write a backslash as \\\\, or a path with forward slashes.",
    "Expected '='": "Write each entry as name = value, and start a comment with #. "
    'A name with an index needs quotes: "S[i]" = 100.',
}


class Quotation(str):
    """A place as a message gives it. It keeps the key, so that a form can find its field."""

    path: KeyPath = ()


@dataclass(frozen=True)
class Place:
    """A key in a file. Its line is looked up only when an error needs it."""

    source: "TomlSource"
    path: KeyPath

    def __str__(self) -> str:
        lines = self.source.key_lines
        known = (self.path[:n] for n in range(len(self.path), 0, -1) if self.path[:n] in lines)
        path = next(known, None)
        quotation = Quotation(self.source.name if path is None else self.source.quote(lines[path]))
        quotation.path = self.path
        return quotation


class TomlSource:
    def __init__(self, text: str, name: str) -> None:
        self.name = name
        self._lines = text.split("\n")
        self._text = "".join(self._mended(text))
        try:
            self.data: dict[str, Any] = tomllib.loads(self._text)
        except ValueError as error:
            raise self._explain(str(error)) from None

    def place(self, *path: str | int) -> Place:
        return Place(self, path)

    def line(self, path: KeyPath) -> str:
        return self._lines[self.key_lines[path] - 1]

    def quote(self, line: int) -> str:
        return f"{self.name}, line {line}: {printable(shorten(self._lines[line - 1].strip(), 160))}"

    def _mended(self, text: str) -> Iterator[str]:
        """Accept what TOML forbids but people type: β as a key, curly quotes, a typeset minus."""
        depth = dots = 0
        for match in _TOKEN.finditer(text):
            token = match[0]
            if match.lastgroup == "mark":
                depth += (token in "[{") - (token in "]}")
                dots = dots + 1 if token == "." else 0
                if max(depth, dots) > limits.NESTING:
                    raise InputError(
                        f"This is nested deeper than the limit of {limits.NESTING} levels. "
                        "Check the brackets.",
                        self.quote(text.count("\n", 0, match.start()) + 1),
                    )
            elif match.lastgroup == "curly":
                token = f'"{token[1:-1]}"'
            elif match.lastgroup == "space":
                token = " "
            elif match.lastgroup == "word" and not token.isascii():
                token = plain(token)
                token = token if token.isascii() else f'"{token}"'
            yield token

    def _explain(self, message: str) -> InputError:
        position = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)$", message)
        if position is None:
            numbers = (m for m in _TOKEN.finditer(self._text) if m.lastgroup == "word")
            longest = max(numbers, key=lambda match: len(match[0]))
            return InputError(
                "A number in it is too long to read. Shorten it.",
                self.quote(self._text.count("\n", 0, longest.start()) + 1),
            )
        problem = message[: position.start()]
        line = int(position[1] or len("\n".join(self._lines).rstrip().split("\n")))
        hint = next(
            (hint for start, hint in _HINTS.items() if problem.startswith(start)),
            "Check the quotation marks, commas and brackets on this line and the one before.",
        )
        return InputError(f"This is not valid TOML ({problem}). {hint}", self.quote(line))

    @cached_property
    def key_lines(self) -> dict[KeyPath, int]:
        return _KeyFinder(self._text).lines


class _KeyFinder:
    """Walks text that is known to be valid TOML, noting where each key and list item starts."""

    def __init__(self, text: str) -> None:
        self.lines: dict[KeyPath, int] = {}
        self.repeats: dict[KeyPath, int] = {}
        self.tokens: list[tuple[str, int]] = []
        line = 1
        for match in _TOKEN.finditer(text + "\n"):
            if match.lastgroup not in ("space", "comment"):
                self.tokens.append((match[0], line))
            line += match[0].count("\n")
        self.tokens.reverse()
        self._document()

    def _peek(self) -> str:
        return self.tokens[-1][0]

    def _skip(self, *marks: str) -> int:
        count = 0
        while self.tokens and self._peek() in marks:
            self.tokens.pop()
            count += 1
        return count

    def _document(self) -> None:
        table: KeyPath = ()
        while self._skip("\n") >= 0 and self.tokens:
            line = self.tokens[-1][1]
            brackets = self._skip("[")
            if not brackets:
                self._value(self._key(table))
                continue
            table = self._key(())
            self._skip("]")
            if brackets == 2:
                self.repeats[table] = self.repeats.get(table, -1) + 1
                table = (*table, self.repeats[table])
                self.lines[table] = line

    def _key(self, path: KeyPath) -> KeyPath:
        while True:
            token, line = self.tokens.pop()
            path = (*path, next(iter(tomllib.loads(f"{token} = 0"))))
            self.lines.setdefault(path, line)
            if not self._skip("."):
                self._skip("=")
                return path
            if path in self.repeats:  # [a.b] after [[a]] lies in the latest a
                path = (*path, self.repeats[path])

    def _value(self, path: KeyPath) -> None:
        opening, _ = self.tokens.pop()
        if opening not in ("[", "{"):
            while self._peek() not in (",", "]", "}", "\n"):
                self.tokens.pop()
            return
        index = 0
        while self._skip(",", "\n") >= 0 and self._peek() not in ("]", "}"):
            if opening == "[":
                self.lines[(*path, index)] = self.tokens[-1][1]
            self._value((*path, index) if opening == "[" else self._key(path))
            index += 1
        self.tokens.pop()
