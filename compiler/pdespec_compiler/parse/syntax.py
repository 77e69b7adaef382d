"""The grammar of expressions, and what to say when text does not follow it."""

import functools
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

import lark

from pdespec_compiler.diagnostics import limits
from pdespec_compiler.parse import hints
from pdespec_compiler.parse.report import Refusal

_POWERS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
NAME = re.compile(rf"[^\W\d{_POWERS}][^\W{_POWERS}]*")
KEYWORDS = ("and", "or", "not")

# A chain such as a + b - c is one node whose children alternate between operands and operators.
_GRAMMAR = rf"""
?expression: disjunction
?disjunction: conjunction ("or" conjunction)*
?conjunction: negation ("and" negation)*
?negation: comparison | "not" negation -> complement
?comparison: sum (RELATION sum)*
?sum: product (SIGN product)*
?product: factor (TIMES factor)*
?factor: power | SIGN factor -> signed
?power: item (_RAISE factor)?
?item: atom | item "[" _arguments "]" -> index
?atom: NUMBER
     | NAME
     | NAME "(" _arguments? ")" -> call
     | "(" expression ")"
     | "[" _arguments "]" -> list
_arguments: expression ("," expression)*

region: _part ((SIGN | INTERSECT) _part)*
_part: NAME | "(" region ")"

RELATION: /[<>=!]=|[<>=≤≥≠]/
SIGN: /[-+]/
INTERSECT: "&"
TIMES: /\*(?!\*)|\//
_RAISE: "^" | "**"
NUMBER: /([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?(j(?!\w))?/
NAME: /{NAME.pattern}/
%ignore /\s+/
"""
_PASTED = str.maketrans("−–‐‑×·⋅∗÷", "----****/")


@dataclass(frozen=True)
class Node:
    """A rule of the grammar with its children, or a token (in capitals) with its text."""

    kind: str
    start: int
    end: int
    text: str = ""
    children: tuple["Node", ...] = ()


class Unreadable(Refusal):
    """Text that does not follow the grammar, from `node.start` to `node.end`."""

    def __init__(self, message: str, hint: str, start: int, end: int) -> None:
        super().__init__("units" if hint.startswith(hints.UNITS) else "syntax", message, hint)
        self.node = Node("error", start, end)


def canonical(name: str) -> str:
    """One spelling for letters that look alike, such as the micro sign and mu."""
    return unicodedata.normalize("NFKC", name)


@functools.cache
def _parser() -> lark.Lark:
    starts = ["expression", "region"]
    return lark.Lark(_GRAMMAR, parser="lalr", lexer="basic", start=starts, propagate_positions=True)


def read(text: str, rule: str, advise: Callable[[str, int, int], str]) -> Node:
    """`advise` gives the hint for a token of the text before which an operator is missing."""
    if len(text) > limits.EXPRESSION_CHARACTERS:
        message = f"an expression may have {limits.EXPRESSION_CHARACTERS:,} characters at most"
        raise Refusal("too-large", message)
    text = text.translate(_PASTED)
    try:
        return _node(_parser().parse(text, rule), 0)
    except lark.UnexpectedCharacters as error:
        at = error.pos_in_stream or 0
        hint = hints.for_character(text, at)
        raise Unreadable(
            f"{error.char!r} has no meaning in an expression", hint, at, at + 1
        ) from None
    except lark.UnexpectedToken as error:
        raise _misplaced(text, error.token, advise) from None


def _node(tree: lark.Tree | lark.Token, depth: int) -> Node:
    if isinstance(tree, lark.Token):
        return Node(tree.type, tree.start_pos or 0, tree.end_pos or 0, str(tree))
    if depth > limits.EXPRESSION_DEPTH:
        raise Refusal("too-deep", f"operations nest more than {limits.EXPRESSION_DEPTH} deep")
    children = tuple(_node(child, depth + 1) for child in tree.children)
    return Node(str(tree.data), tree.meta.start_pos, tree.meta.end_pos, children=children)


def _misplaced(text: str, token: lark.Token, advise: Callable[[str, int, int], str]) -> Unreadable:
    start, end = token.start_pos or 0, token.end_pos or 0
    if token.type == "$END":
        opened = []
        for bracket in re.finditer(r"[][()]", text):
            opened.append(bracket) if bracket[0] in "([" else opened.pop()
        if opened:
            return Unreadable(f"this {opened[-1][0]!r} is never closed", "", *opened[-1].span())
        message = "the expression ends too soon" if text.strip() else "the expression is empty"
        return Unreadable(message, "", start, end)
    before = re.search(r"[\w.]+$|[)\]]$", text[:start].rstrip()[-40:])
    if before and token.type in ("NAME", "NUMBER", "LPAR"):
        message, hint = f"an operator is missing before {str(token)!r}", advise(text, start, end)
        if hint.startswith(hints.UNITS):
            message = f"{str(token)!r} looks like a unit"
        return Unreadable(message, hint, start, end)
    hint = hints.for_character(text, start)
    return Unreadable(f"{str(token)!r} cannot stand here", hint, start, end)
