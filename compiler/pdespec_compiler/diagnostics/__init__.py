"""What is wrong with a spec, and where."""

import difflib
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Severity = Literal["error", "warning"]

_CONTEXT = 100


@dataclass(frozen=True)
class Span:
    """A stretch of one line of a file. Lines and columns count from 1."""

    file: str
    line: int = 1
    column: int = 1
    length: int = 1
    excerpt: str = ""


@dataclass(frozen=True)
class Diagnostic:
    """One finding. Its `code` is stable and listed in docs/diagnostics.md."""

    code: str
    message: str
    span: Span
    hint: str = ""
    severity: Severity = "error"

    def __str__(self) -> str:
        at = self.span
        lines = [f"{at.file}:{at.line}:{at.column}: {self.severity}[{self.code}]: {self.message}"]
        if at.excerpt:
            before, marked, after = _window(at)
            gutter = f"  {at.line} | "
            marks = " " * _width(before) + "^" * max(_width(marked), 1)
            lines.append(gutter + before + marked + after)
            lines.append(f"{'| ':>{len(gutter)}}{marks} {self.hint}".rstrip())
        elif self.hint:
            lines.append(f"  {self.hint}")
        return "\n".join(map(_printable, lines))


def _window(at: Span) -> tuple[str, str, str]:
    """The excerpt before, at and after the mark, cut short where the line is very long."""
    start = at.column - 1
    end = start + min(at.length, _CONTEXT)
    before, after = at.excerpt[:start], at.excerpt[end:]
    if len(before) > _CONTEXT:
        before = "…" + before[-_CONTEXT:]
    if len(after) > _CONTEXT:
        after = after[:_CONTEXT] + "…"
    return before, at.excerpt[start:end], after


def _width(text: str) -> int:
    """In the cells of a terminal."""
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return len(text) + wide - sum(bool(unicodedata.combining(letter)) for letter in text)


def _printable(text: str) -> str:
    """A spec's text must not steer the terminal."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "\ufffd" for c in text)


class SpecError(ValueError):
    """A spec, or a file that it names, cannot be used. `diagnostics` lists every reason."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = tuple(diagnostics)
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))


def in_order(diagnostics: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
    """Each finding once, from the top of the file down."""
    unique = dict.fromkeys(diagnostics)
    return tuple(sorted(unique, key=lambda d: (d.span.file, d.span.line, d.span.column)))


def closest(word: str, choices: Iterable[str]) -> str | None:
    """The choice of which `word` is likely a misspelling."""
    lowered = {choice.lower(): choice for choice in choices}
    matches = difflib.get_close_matches(word.lower()[:100], lowered, n=1, cutoff=0.65)
    return lowered[matches[0]] if matches else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """A hint that names the closest choice, or nothing."""
    meant = closest(word, choices)
    return f"did you mean {meant!r}?" if meant else ""
