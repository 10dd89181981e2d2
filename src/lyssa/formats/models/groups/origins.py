"""Lets an error in an entry that was written out quote the line that the user wrote."""

from functools import cached_property

from lyssa.formats.toml.source import KeyPath, TomlSource


class ExpandedSource(TomlSource):
    """Gives each key that was written out the line that it came from."""

    def __init__(self, written: TomlSource) -> None:
        vars(self).update((key, v) for key, v in vars(written).items() if key != "key_lines")
        self.written = written
        self.origins: dict[KeyPath, KeyPath] = {}

    @cached_property
    def key_lines(self) -> dict[KeyPath, int]:
        lines = self.written.key_lines
        return lines | {
            path: next(lines[old[:n]] for n in range(len(old), 0, -1) if old[:n] in lines)
            for path, old in self.origins.items()
        }
