"""What to say to a slip. A hint that offers a spelling offers one that means what was meant."""

import re
import unicodedata
from collections.abc import Callable, Collection

from pdespec_compiler.diagnostics import suggest

UNITS = "a spec has no units: write the number alone, and use one system of units throughout"
MOVING = (
    "map the region to a fixed one: for 0 < x < s(t), take xi = x/s in [0, 1], and write"
    " u_xi/s for u_x and u_t - xi*s_t/s*u_xi for u_t; s is a definition, or a field of t alone"
)

_DERIVATIVE = "write a derivative as u_x, u_xx or diff(u, x, 2)"
_IMAGINARY = "the imaginary unit is 1j"
_LAPLACIAN = "write laplacian(u)"
_CHOICE = "write where(x < a, left, right)"
_POWERS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_CHARACTERS = {
    "&": "join conditions with 'and'",
    "|": "write abs(x) for |x|, and join conditions with 'or'",
    "{": "group with ( )",
    "\\": "LaTeX is not read: write sin(pi*x)",
    "@": "write a matrix product as dot(A, b)",
    ".": "write functions without a prefix, as in sin(x), and products as dot(a, b)",
    ",": "a vector takes brackets: [u, v]",
    ";": "put several equations in a list",
    "#": "a comment cannot stand inside a quoted or multi-line expression",
    "%": "write mod(a, b) for a remainder, and 0.05 for 5%",
    "?": _CHOICE,
    "°": "an angle is in radians, as 30*pi/180; write a temperature without its unit",
    "∂": "write a derivative as u_x or diff(u, x)",
    "∇": "write grad(u), div(v), curl(v) or laplacian(u)",
    "∆": _LAPLACIAN,
    "∫": "write integral(e), or integral(e, x)",
    "√": "write sqrt(x)",
    **dict.fromkeys("'′″’", _DERIVATIVE),
    **{power: f"write the power as ^{digit}" for digit, power in enumerate(_POWERS)},
}
_NAMES = {
    **dict.fromkeys(("e", "E"), "write exp(x) for a power of e, or declare it"),
    **dict.fromkeys(("i", "I", "j"), f"{_IMAGINARY}; anything else has to be declared"),
    **dict.fromkeys(("n", "nx", "ny", "n_x", "n_y"), "the outward normal is normal[0], normal[1]…"),
    **dict.fromkeys(("inf", "oo", "infinity"), "every number must be finite"),
    "net": "only a field's form can use the network's output",
}
_FUNCTIONS = {
    **dict.fromkeys(("step", "piecewise", "if", "ifelse"), _CHOICE),
    **dict.fromkeys(("d", "dt", "dx", "dy", "derivative"), "write a derivative as diff(u, x)"),
    **dict.fromkeys(("integrate", "int"), "write integral(e), or integral(e, x)"),
    **dict.fromkeys(("dirac", "dirac_delta"), "write delta(x - 0.5)"),
    **dict.fromkeys(("j0", "j1", "jv", "jn"), "write besselj(n, x)"),
    **dict.fromkeys(("re", "im"), "write real(z) or imag(z)"),
    **dict.fromkeys(("lap", "δ"), _LAPLACIAN),  # Names are looked up in lower case, so this is Δ.
    **dict.fromkeys(("angle", "phase"), "write arg(z)"),
    "conjugate": "write conj(z)",
    "hankel1": "write besselj(n, x) + 1j*bessely(n, x)",
    "hankel2": "write besselj(n, x) - 1j*bessely(n, x)",
    "avg": "write mean(e)",
    "ceil": "write -floor(-x)",
    "pow": "write a power as a^b",
    "tr": "write trace(A)",
}
_UNIT = re.compile(
    r"[GMkcmnuµμ]?(m|s|g|K|Pa|W|J|N|Hz|V|A|S|T|F|H|L|l|mol|bar|eV|Ohm|ohm|Ω)[23]?"
    r"|C|degC|deg|rad|h|hr|min|sec|d|days?|yr|ft|in|psi|atm|rpm|ppm"
)
_SYMPY_LIMITS = re.compile(r"(?i)\b(integra\w+|sum)\(.*,\s*\(\w+$")
_SHORT = 3
"""A shorter name is as near to any other short name as to the one that was meant."""


def for_character(text: str, at: int) -> str:
    """For a character that cannot stand where it does."""
    character, before, after = text[at], text[:at], text[at + 1 :]
    latex = re.search(r"\w+_$", before[-40:]), re.match(r"(\w{1,40})\}", after)
    if character == "{" and latex[0] and latex[1]:
        return f"LaTeX is not read: write {latex[0][0]}{latex[1][1]}"
    if character == "," and (call := _SYMPY_LIMITS.search(before[-200:])):
        form = "sum(e, n, 1, 50)" if call[1].lower() == "sum" else "integral(e, x, a, b)"
        return f"write {form}, with no brackets round the limits"
    if character == "," and before[-1:].isdigit() and after[:1].isdigit():
        return "a decimal takes a point, and thousands take no mark"
    if character == "," and all(re.search("[=<>]", side) for side in (before, after)):
        return "write 'and' for both at once, or a list [a, b] for several places or equations"
    return _CHARACTERS.get(character, "")


def for_missing_operator(
    text: str, start: int, end: int, is_value: Callable[[str], bool], functions: Collection[str]
) -> str:
    """For the name, number or bracket at `text[start:end]`, which follows another."""
    before, token = text[max(start - 80, 0) : start], text[start:end]
    found = re.search(r"(?:[\w.]|(?<=\d[eE])[-+])+$|[)\]]$", before.rstrip())
    last, is_spaced = found[0] if found else "", before != before.rstrip()
    is_number = last[:1].isdigit() or last[:1] == "."
    if re.search(r"\bd\s*(\^|\*\*)\s*\d+$", before) and not is_value("d"):
        return _DERIVATIVE
    if token in ("if", "else") or last == "if":
        return _CHOICE
    if last == ")" and token.startswith("_"):
        return f"write the derivative of an expression as diff(…, {', '.join(token[1:])})"
    if last in functions and not is_value(last):
        return f"write {last}({token})"
    if (raised := re.search(r"(\w+)\s*(?:\^|\*\*)\s*(-?\d+)$", before)) and raised[1] in functions:
        return (
            f"write {raised[1]}(…)^{raised[2]}" if raised[2] != "-1" else f"write a{raised[1]}(…)"
        )
    if token[0].isdigit() or token[0] == ".":
        if is_number and is_spaced and re.fullmatch(r"\d{3}(\.\d*)?", token):
            whole = re.search(r"[\d.]+(\s\d{3}\b)*\s$", before), re.match(r"[\d.\s]+", text[start:])
            digits = "".join("".join(part[0] for part in whole if part).split())
            return f"write a number without spaces: {digits}"
        return ""
    if is_number and token in ("i", "I", "J", "j") and not is_value(token):
        return f"write an imaginary number as {last}j"
    is_known = token == "(" or is_value(token) or token in functions
    if is_number and _UNIT.fullmatch(token) and (is_spaced or not is_value(token)):
        return UNITS + f"; a product is {last}*{token}" * is_value(token)
    if is_known and (is_number or last in ")]" or is_value(last)):
        return f"write a product as {'(…)' if last in ')]' else last}*{token}" + "…)" * (
            token == "("
        )
    return ""


def for_name(name: str, known: Collection[str], is_value: Callable[[str], bool]) -> str:
    """For a name that is not declared. `is_value` knows derivatives as well."""
    stem, mark, suffix = name.partition("_")
    if name[0] == "Δ" and is_value(name[1:]):
        return f"write laplacian({name[1:]})"
    for other in known:
        is_twin = _latin(other).lower() == _latin(stem).lower() and other != stem
        if is_twin and is_value(other + mark + suffix):
            return f"did you mean {other + mark + suffix!r}?"
    if name in _NAMES:
        return _NAMES[name]
    if len(name) >= _SHORT and (near := suggest(name, known)) and not mark:
        return near
    for cut in range(1, min(len(name), 40)):
        if name[cut] != "_" and is_value(name[:cut]) and is_value(name[cut:]):
            return f"write a product as {name[:cut]}*{name[cut:]}"
    return suggest(name, known) if len(name) > 1 else ""


def for_function(name: str, known: Collection[str]) -> str:
    return _FUNCTIONS.get(name.lower()) or (suggest(name, known) if len(name) >= _SHORT else "")


def _latin(name: str) -> str:
    """A Greek letter, spelt out."""
    words = unicodedata.name(name, "").split() if len(name) == 1 else []
    return words[-1].lower().replace("lamda", "lambda") if words[:1] == ["GREEK"] else name
