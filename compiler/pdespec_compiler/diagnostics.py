"""What is wrong with a spec, and where."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Severity = Literal["error", "warning"]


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
        head = f"{at.file}:{at.line}:{at.column}: {self.severity}[{self.code}]: {self.message}"
        if not at.excerpt:
            return f"{head}\n  {self.hint}" if self.hint else head
        gutter = f"  {at.line} | "
        marks = " " * (at.column - 1) + "^" * max(at.length, 1)
        below = f"{'| ':>{len(gutter)}}{marks} {self.hint}".rstrip()
        return f"{head}\n{gutter}{at.excerpt}\n{below}"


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
