"""A spec's expressions as MathML, with their names and operators as they were written."""

import contextlib
import html
import re
import unicodedata
from collections.abc import Iterable, Sequence

from pdespec_compiler.parse.syntax import Node, read

_RANKS = {
    "disjunction": 0, "conjunction": 1, "complement": 2, "comparison": 3, "sum": 4, "signed": 4,
    "product": 5, "power": 6,
}  # fmt: skip
_ATOM = 7
_SIGNS = {"-": "−", "<=": "≤", ">=": "≥", "!=": "≠", "==": "="}
_THIN = '<mspace width="0.17em"/>'
_NABLA = '<mi mathvariant="normal">∇</mi>'
_PARTIAL = '<mi mathvariant="normal">∂</mi>'
_PREFIXES = {
    "grad": _NABLA,
    "div": f"{_NABLA}<mo>·</mo>",
    "curl": f"{_NABLA}<mo>×</mo>",
    "laplacian": f"<msup>{_NABLA}<mn>2</mn></msup>",
    "dn": f"<msub>{_PARTIAL}<mi>n</mi></msub>",
}


def typeset(text: str) -> str:
    """`text` is an expression, an equation or a place from a spec that has passed its checks."""
    tree = read(text, "expression", lambda *_: "")
    return f'<math displaystyle="true">{_row(tree, 0)}</math>'


def _row(node: Node, rank: int) -> str:
    """One element, in brackets if it binds less tightly than `rank`."""
    own = _RANKS.get(node.kind, _ATOM)
    if node.kind == "call" and node.children[0].text in (*_PREFIXES, "dot", "diff"):
        own = _RANKS["product"]
    body = f"<mrow>{_body(node)}</mrow>"
    return _fenced("(", [body], ")") if own < rank else body


def _fenced(left: str, items: Iterable[str], right: str) -> str:
    return f"<mrow><mo>{left}</mo>{'<mo>,</mo>'.join(items)}<mo>{right}</mo></mrow>"


def _body(node: Node) -> str:
    parts, inner = node.children, _RANKS.get(node.kind, _ATOM) + 1
    match node.kind:
        case "NUMBER":
            return _number(node.text)
        case "NAME":
            return _name(node.text)
        case "SIGN" | "RELATION":
            return f"<mo>{html.escape(_SIGNS.get(node.text, node.text))}</mo>"
        case "product":
            return _product(parts)
        case "power":
            return f"<msup>{_row(parts[0], _ATOM)}{_row(parts[1], 0)}</msup>"
        case "index":
            indices = "<mo>,</mo>".join(_row(part, 0) for part in parts[1:])
            return f"<msub>{_row(parts[0], _ATOM)}<mrow>{indices}</mrow></msub>"
        case "list":
            return _fenced("[", (_row(part, 0) for part in parts), "]")
        case "call":
            return _call(parts[0].text, parts[1:])
        case "complement":
            return f"<mtext>not&nbsp;</mtext>{_row(parts[0], inner)}"
        case "conjunction" | "disjunction":
            word = "and" if node.kind == "conjunction" else "or"
            return f"<mtext>&ensp;{word}&ensp;</mtext>".join(_row(part, inner) for part in parts)
    # A chain of operands and operators. A sign needs no brackets at the start of a sum.
    return "".join(
        _body(part)
        if not part.children or (i == 0 and part.kind == "signed")
        else _row(part, inner)
        for i, part in enumerate(parts)
    )


def _product(parts: Sequence[Node]) -> str:
    """From left to right: a/b*c is the fraction a/b, times c."""
    first = parts[0]
    alone = parts[1].text == "/" or first.kind == "signed"
    result = _row(first, 0 if alone else _RANKS["product"])
    for operator, factor in zip(parts[1::2], parts[2::2], strict=True):
        if operator.text == "/":
            result = f"<mfrac><mrow>{result}</mrow>{_row(factor, 0)}</mfrac>"
        else:
            text = _row(factor, _RANKS["product"])
            # A dot keeps digits apart, and ends the reach of an operator such as ∇.
            dotted = re.match(r"(<mrow>|<msup>)*<mn>", text) or re.search("[∇∂]", result)
            result += ("<mo>⋅</mo>" if dotted else _THIN) + text
    return result


def _call(name: str, arguments: Sequence[Node]) -> str:
    rows = [_row(argument, 0) for argument in arguments]
    match name, len(rows):
        case _, 1 if name in _PREFIXES:
            return _PREFIXES[name] + _row(arguments[0], _ATOM)
        case "sqrt", 1:
            return f"<msqrt>{rows[0]}</msqrt>"
        case "abs", 1:
            return _fenced("|", rows, "|")
        case "dot", 2:
            return "<mo>·</mo>".join(_row(argument, _RANKS["power"]) for argument in arguments)
        case "diff", 2:
            return f"<msub>{_PARTIAL}{rows[1]}</msub>{_row(arguments[0], _ATOM)}"
        case "diff", 3 if arguments[2].kind == "NUMBER":
            return f"<msubsup>{_PARTIAL}{rows[1]}{rows[2]}</msubsup>{_row(arguments[0], _ATOM)}"
    return f"<mi>{html.escape(name)}</mi>{_fenced('(', rows, ')')}"


def _number(text: str) -> str:
    if text.endswith("j"):
        return _number(text[:-1]) + "<mi>j</mi>"
    digits, _, exponent = html.escape(text).lower().partition("e")
    if not exponent:
        return f"<mn>{digits}</mn>"
    power = f"<msup><mn>10</mn><mn>{str(int(exponent)).replace('-', '−')}</mn></msup>"
    return f"<mn>{digits}</mn><mo>×</mo>{power}"


def _name(name: str) -> str:
    base, _, below = name.partition("_")
    if base and below:
        return f"<msub>{_word(base)}{_word(below)}</msub>"
    return _word(name)


def _word(word: str) -> str:
    if word.islower() or word.istitle():
        case, letter = "SMALL" if word.islower() else "CAPITAL", word.upper()
        with contextlib.suppress(KeyError):
            greek = unicodedata.lookup(f"GREEK {case} LETTER {letter.replace('MBD', 'MD')}")
            return f"<mi>{greek}</mi>"
    return f"<mi>{html.escape(word)}</mi>"
