"""Where each value of a spec was written."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from pdespec_compiler.diagnostics import Span

KeyPath = tuple[str | int, ...]
"""The keys and list indices that lead to a value."""

_ESCAPE = re.compile(r"\\(?:x\w{2}|u\w{4}|U\w{8}|.)", re.DOTALL)


@dataclass(frozen=True)
class Stretch:
    """The characters from `start` to `end` of a file, or of an override."""

    file: str
    text: str = field(default="", repr=False)
    start: int = 0
    end: int = 0

    def to(self, start: int, end: int) -> "Stretch":
        return Stretch(self.file, self.text, start, end)

    @property
    def span(self) -> Span:
        """The part that lies on its first line."""
        begin = self.text.rfind("\n", 0, self.start) + 1
        stop = self.text.find("\n", self.start)
        excerpt = self.text[begin : stop if stop >= 0 else None]
        length = max(min(self.end, begin + len(excerpt)) - self.start, 1)
        line = self.text.count("\n", 0, begin) + 1
        return Span(self.file, line, self.start - begin + 1, length, excerpt)

    def within(self, scalar: str, start: int, end: int) -> "Stretch":
        """Where `scalar[start:end]` was typed, given that this stretch reads as `scalar`.

        Quoting and folding only add characters and change white space, so the others can be
        matched one by one. Going backwards keeps anchors and block headers out of the match.
        """
        raw = self.text[self.start : self.end]
        if raw == scalar and start < end:
            return self.to(self.start + start, self.start + end)
        if raw.endswith('"') and "\\" in raw:
            raw = _ESCAPE.sub(lambda escape: " " * len(escape[0]), raw)
        at = len(raw) - (raw[-1:] in ("'", '"'))
        found = []
        for index in range(len(scalar) - 1, start - 1, -1):
            match = -1 if scalar[index].isspace() else raw.rfind(scalar[index], 0, at)
            if match >= 0:
                at = match
                if index < end:
                    found.append(self.start + at)
        return self.to(found[-1], found[0] + 1) if found else self


@dataclass(frozen=True)
class Mark:
    """A value and its key. An item of a list is its own key."""

    key: Stretch
    value: Stretch


@dataclass(frozen=True, eq=False)
class Source:
    """The origin of a spec. What was not written down is placed at the nearest key above it."""

    file: str = "<spec>"
    folder: Path = Path()
    marks: Mapping[KeyPath, Mark] = field(default_factory=dict, repr=False)

    def key(self, path: KeyPath) -> Span:
        while path and path not in self.marks:
            path = path[:-1]
        return self.marks[path].key.span if path else Span(self.file)

    def value(self, path: KeyPath) -> Span:
        return self.marks[path].value.span if path in self.marks else self.key(path)

    def inside(self, path: KeyPath, scalar: str, start: int, end: int) -> Span:
        """The place of some characters of the string at `path`."""
        if path not in self.marks:
            return self.key(path)
        return self.marks[path].value.within(scalar, start, end).span
