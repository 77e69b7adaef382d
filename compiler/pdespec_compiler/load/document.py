"""YAML text to plain values with their positions.

Only numbers and null are recognised. All else stays text, so `y`, `on` and `no` can be names;
the model turns text into a truth value where it wants one.
"""

import codecs
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NoReturn

import yaml

from pdespec_compiler.diagnostics import Diagnostic, SpecError, limits
from pdespec_compiler.load.source import KeyPath, Mark, Stretch

TOO_DEEP = f"lists and mappings nest more than {limits.NESTING} deep"
_TOO_LARGE = (
    f"with its aliases expanded, the spec has more than {limits.VALUES:,} values "
    f"or {limits.FILE_BYTES:,} characters"
)
_INTEGER = re.compile(r"[-+]?[0-9]{1,30}")
DECIMAL = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_SPACES = dict.fromkeys([0xA0, *range(0x2000, 0x200C), 0x202F, 0x2060, 0x3000, 0xFEFF], " ")
_BREAKS = re.compile("\r\n?|[\x85\u2028\u2029]")
_SURROGATE = re.compile("[\ud800-\udfff]")
_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def refuse(code: str, message: str, at: Stretch, hint: str = "") -> NoReturn:
    raise SpecError([Diagnostic(code, message, at.span, hint)])


def read_text(file: str, kind: str) -> str:
    """`kind` is what messages call the file."""
    try:
        with Path(file).open("rb") as stream:
            content = stream.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        refuse("missing-file", f"cannot read the {kind}: {reason}", Stretch(file))
    if len(content) > limits.FILE_BYTES:
        refuse("too-large", f"a {kind} may have {limits.FILE_BYTES:,} bytes at most", Stretch(file))
    return _decode(content, file)


def _decode(content: bytes, file: str) -> str:
    """UTF-8, or the UTF-16 or UTF-32 that a byte-order mark or a zero byte gives away."""
    encoding = next((name for bom, name in _ENCODINGS.items() if content.startswith(bom)), "")
    if not encoding and 0 in content[:2]:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError as error:
        before = tidy(error.object[: error.start].decode(error.encoding, "replace"))
        at = Stretch(file, before + "\ufffd", len(before))
        refuse("encoding", f"this is not {error.encoding.upper()} text", at, "save it as UTF-8")


def tidy(text: str) -> str:
    """One kind of line end, and one kind of space."""
    return _BREAKS.sub("\n", text).translate(_SPACES)


class _Composer(yaml.BaseLoader):
    """Stops at the limits as it goes, before Python's stack or the user's patience ends."""

    depth = values = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self.depth += 1
        self.values += 1
        if self.depth > limits.NESTING:
            raise _PastLimit(
                "too-deep", problem=TOO_DEEP, problem_mark=self.peek_event().start_mark
            )
        if self.values > limits.VALUES:
            raise _PastLimit("too-large", problem=_TOO_LARGE, problem_mark=self.get_mark())
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node


class _PastLimit(yaml.MarkedYAMLError):
    """Its `context` is the diagnostic's code."""


class Document:
    """Reads one stretch of YAML as the value at `root`. `problems` holds what it read past."""

    def __init__(self, whole: Stretch, root: KeyPath = ()) -> None:
        self.marks: dict[KeyPath, Mark] = {}
        self.problems: list[Diagnostic] = []
        self._whole = whole
        self._values = self._characters = 0
        node = self._compose()
        self.data = None if node is None else self._read(node, root, self._at(node), 0)

    def _between(self, start: int, end: int) -> Stretch:
        return self._whole.to(self._whole.start + start, self._whole.start + end)

    def _at(self, node: yaml.Node) -> Stretch:
        return self._between(node.start_mark.index, node.end_mark.index)

    def _compose(self) -> yaml.Node | None:
        text = self._whole.text[self._whole.start : self._whole.end]
        # PyYAML takes no tab for a space, though YAML forbids them only in indentation.
        text = re.sub(r"(?m)\S.*|^[ \t]+(?=#|$)", lambda line: line[0].replace("\t", " "), text)
        if text.startswith("{"):  # As in JSON, indentation means nothing.
            text = text.replace("\t", " ")
        try:
            return yaml.compose(text, _Composer)
        except yaml.reader.ReaderError as error:
            at = self._between(error.position, error.position + 1)
            refuse("encoding", f"the character U+{error.character:04X} is not text", at)
        except yaml.MarkedYAMLError as error:
            self._explain(error)
        except (ValueError, OverflowError):
            refuse("yaml-syntax", "an escape or a directive is out of range", self._whole)

    def _explain(self, error: yaml.MarkedYAMLError) -> NoReturn:
        problem, context = error.problem or "", error.context or ""
        mark = error.problem_mark
        if "simple key" in context or "stream" in problem:
            mark = error.context_mark or mark
        index = mark.index if mark else 0
        at = self._between(index, index + 1)
        if isinstance(error, _PastLimit):
            refuse(context, problem, at)
        if "'\\t'" in problem:
            refuse("tab", "YAML does not allow a tab in indentation", at, "indent with spaces")
        line = at.span.excerpt
        hint = "check the indentation, and that a space follows each key's colon"
        if "alias" in problem + context:
            hint = "a leading * names an anchor; quote an expression that starts with it"
        elif line.startswith("```"):
            hint = "remove the Markdown fence"
        elif "single document" in context:
            hint = "keep one spec in a file"
        elif "quoted" in context:
            hint = "close the quote, and write a backslash as / or inside single quotes"
        elif value := re.match(r"\s*(?:- +)?(?:\w+: +)?(\[.*\] *[-+*/=].*)", line):
            hint = f'quote an expression that starts with a bracket: "{value[1]}"'
        elif signed := re.search(r"(?:\w:|[\[,]) *- +([^,\]}]+)", line):
            hint = f"YAML takes '- ' for an item of a list; leave out the space: -{signed[1]}"
        elif "flow" in context:
            hint = "close the bracket, and quote any expression in it that has [ ] of its own"
        refuse(
            "yaml-syntax",
            f"this is not valid YAML: {context} {problem}".replace("  ", " "),
            at,
            hint,
        )

    def _count(self, node: yaml.Node) -> None:
        self._values += 1
        self._characters += len(node.value) if isinstance(node, yaml.ScalarNode) else 0
        if self._values > limits.VALUES or self._characters > limits.FILE_BYTES:
            refuse("too-large", _TOO_LARGE, self._at(node))

    def _read(self, node: yaml.Node, path: KeyPath, key: Stretch, depth: int) -> Any:
        self._count(node)
        at = self._at(node)
        if depth > limits.NESTING:
            refuse("too-deep", TOO_DEEP, at)
        if not re.fullmatch(r"tag:yaml.org,2002:(str|seq|map|int|float|bool|null)", node.tag):
            refuse("yaml-syntax", f"a spec has no use for the tag {node.tag!r}", at, "remove it")
        self.marks[path] = Mark(key, at if at.end > at.start else key)
        if isinstance(node, yaml.ScalarNode):
            return self._scalar(node)
        if isinstance(node, yaml.SequenceNode):
            items = enumerate(_rejoined(node) if node.flow_style else node.value)
            return [self._read(item, (*path, i), self._at(item), depth + 1) for i, item in items]
        return {
            name: self._read(value, (*path, name), self._at(label), depth + 1)
            for name, (label, value) in self._pairs(node, depth).items()
        }

    def _text(self, node: yaml.Node) -> str:
        if _SURROGATE.search(node.value):
            refuse("encoding", "this escape is half of a character", self._at(node))
        return node.value

    def _scalar(self, node: yaml.ScalarNode) -> Any:
        text = self._text(node)
        if node.style:
            return text
        if text in ("", "~", "null", "Null", "NULL"):
            return None
        number = text.replace("−", "-")
        if _INTEGER.fullmatch(number):
            return int(number)
        if DECIMAL.fullmatch(number):
            value = float(number)
            underflows = value == 0 and re.match(r"[^eE]*[1-9]", number)
            return value if math.isfinite(value) and not underflows else text
        return text

    def _pairs(self, node: yaml.Node, depth: int) -> dict[str, tuple[yaml.Node, yaml.Node]]:
        """The keys of a mapping with their nodes, after those that `<<` merges in."""
        if not isinstance(node, yaml.MappingNode) or depth > limits.NESTING:
            refuse("yaml-syntax", "'<<' merges other mappings only", self._at(node))
        own: dict[str, tuple[yaml.Node, yaml.Node]] = {}
        merged: dict[str, tuple[yaml.Node, yaml.Node]] = {}
        for index, (key, value) in enumerate(node.value):
            self._count(key)
            if not isinstance(key, yaml.ScalarNode):
                refuse("yaml-syntax", "a key must be a name", self._at(key))
            if node.flow_style and isinstance(value, yaml.ScalarNode) and not value.style:
                self._check_split(value, node.value, index + 1)
            name = self._text(key)
            if name == "<<":
                for other in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    self._count(other)
                    merged = self._pairs(other, depth + 1) | merged
            elif name in own:
                hint = f"the first is on line {self._at(own[name][0]).span.line}"
                message = f"the key {name!r} is given twice"
                self.problems.append(Diagnostic("duplicate-key", message, self._at(key).span, hint))
            else:
                own[name] = key, value
        return merged | own

    def _check_split(self, first: yaml.Node, pairs: list[Any], following: int) -> None:
        """`{u: max(x, 0)}` reads as `{u: "max(x", "0)": null}`."""
        parts = [first]
        for key, value in map(pairs.__getitem__, range(following, len(pairs))):
            if value.value != "" or value.style or not isinstance(key, yaml.ScalarNode):
                break
            if sum(map(_unclosed, parts[:100])) <= 0 and (
                not first.value or re.search(r"^[^\W\d]\w*$|:", key.value)
            ):
                break
            parts.append(key)
        if len(parts) > 1:
            whole = _join(parts)
            hint = f'quote it: "{whole.value}"'
            if _unclosed(first) <= 0:
                hint = f"for a list write [{whole.value}]; a decimal takes a point"
            refuse("split-expression", "inside { }, a comma ends the value", self._at(whole), hint)


def _unclosed(node: yaml.Node) -> int:
    plain = isinstance(node, yaml.ScalarNode) and not node.style
    return node.value.count("(") - node.value.count(")") if plain else 0


def _join(parts: list[yaml.Node]) -> yaml.Node:
    text = ", ".join(part.value for part in parts)
    return yaml.ScalarNode(parts[0].tag, text, parts[0].start_mark, parts[-1].end_mark)


def _rejoined(sequence: yaml.Node) -> Iterator[yaml.Node]:
    """The items of `[diff(u, y), 0]` as they were meant: a comma in parentheses ends none."""
    parts: list[yaml.Node] = []
    opened = 0
    for item in sequence.value:
        parts.append(item)
        opened += _unclosed(item)
        if opened <= 0 or not isinstance(item, yaml.ScalarNode):
            joinable = len(parts) > 1 and isinstance(item, yaml.ScalarNode)
            yield from [_join(parts)] if joinable else parts
            parts, opened = [], 0
    yield from parts
