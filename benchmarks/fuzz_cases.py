"""What the fuzzer tries: damaged and random specs, each drawn from a seed."""

import functools
import itertools
import math
import random
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml

from pdespec_compiler.parse import scalars, tensors

GALLERY = Path(__file__).parents[1] / "specs"
TABLE = "x,y,t,F,u\n0.5,0.5,0.5,1,1\n0,0,0,1,\n9,9,9,1,2\n"
"""The file a.csv, which lies beside the specs."""
TABLE_MARK = "#k.csv "

YAML_PIECES = [
    *"[]{}:,-?|>&*!%@`'\"#\\\t\n\r\0\x1b\xa0\u2028\ufeff\u2212",
    *("&a ", "*a", "<<: *a", "<<: ", "!!binary ", "---\n", "...\n", "? ", ": ", "- ", "\n  "),
    *("null", "~", "true", "no", ".nan", ".inf", "1e999", "0x1f", "-0", "9" * 5000, "2024-01-01"),
    *(
        '"\\ud800"',
        '"\\UFFFFFFFF"',
        '"\\0"',
        "[[[[[[[[[[[[",
        "{}",
        "[]",
        "''",
        ">-\n",
        "%YAML 1.1\n",
    ),
]
VALUES: list[Any] = [
    *(None, True, 0, -1, 1.5, 1e308, 10**40, "", "x", "t", "u", "box", "x = 0", "u = 0", "a.csv"),
    *([], {}, [0], [0, 1], [1, 0], [[]], ["x"], ["x", "x"], [None], {"x": None}, {"file": "a.csv"}),
    *({"range": [0, 1]}, {"equation": "u = 1"}, {"disk": {"center": [0, 0], "radius": 1}}),
]
KEYS = [
    *("time", "space", "periodic", "geometry", "shapes", "region", "unknowns", "define", "data"),
    *("outputs", "reference", "expect", "network", "fourier", "ignore", "form", "depends_on", "at"),
    *("weighting", "columns", "where", "file", "scale", "residuals", "x", "t", "u", "u_x", "1", ""),
    *("coordinates", "eigenvalues", "count", "near", "interpolation", "guess", "method"),
]
NUMBERS = ["0", "1", "2", "3", "0.5", "-1", "9", "12", "999", "0.1234567", "1e-300", "1e300", "pi"]
NAMES = ["x", "y", "t", "u", "v", "u_x", "v_xy", "a", "c", "F", "k", "k_x", "vel[0]", "normal[1]"]
TOKENS = [*NUMBERS, *NAMES, *"+-*/^()[],=<'.", "**", " and ", " or ", "not ", "vel", "diff", "net"]


@functools.cache
def gallery() -> list[str]:
    return [path.read_text(encoding="utf-8") for path in sorted(GALLERY.rglob("*.yaml"))]


def damaged_text(rng: random.Random, text: str, pieces: list[str]) -> str:
    for _ in range(rng.randint(1, 4)):
        start, other = rng.randrange(len(text) + 1), rng.randrange(len(text) + 1)
        piece = rng.choice([rng.choice(pieces), rng.choice(pieces), "", text[other : other + 30]])
        text = text[:start] + piece + text[start + rng.choice([0, 0, 1, 5]) :]
    return text


def damaged_tree(rng: random.Random, value: Any) -> Any:
    """A copy with one value replaced, added or removed."""
    if not value or not isinstance(value, dict | list):
        return rng.choice(VALUES)
    value = value.copy()
    key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
    match rng.randrange(8):
        case 0:
            del value[key]
        case 1:
            value[key] = rng.choice(VALUES)
        case 2 | 3 if isinstance(value, dict):
            value[rng.choice(KEYS)] = rng.choice(VALUES)
        case _:
            value[key] = damaged_tree(rng, value[key])
    return value


def loader_case(rng: random.Random) -> bytes:
    text = rng.choice(gallery())
    if rng.random() < 0.5:
        tree = functools.reduce(
            lambda t, _: damaged_tree(rng, t), range(rng.randint(1, 3)), yaml.safe_load(text)
        )
        text = yaml.safe_dump(tree, sort_keys=False, default_flow_style=rng.choice([None, False]))
    else:
        text = damaged_text(rng, re.sub(r"(?m)^#.*\n", "", text), YAML_PIECES)
    content = bytearray(text.encode(rng.choice(["utf-8"] * 8 + ["utf-16", "utf-8-sig"])))
    if rng.random() < 0.05:
        content[rng.randrange(len(content))] = rng.randrange(256)
    return bytes(content)


def expression(rng: random.Random, depth: int) -> str:
    """A scalar expression that follows the grammar."""
    if depth == 0 or rng.random() < 0.1:
        return rng.choice(rng.choice([NUMBERS, NAMES[:-1]]))
    slots = {
        "S": lambda: expression(rng, depth - 1),
        "V": lambda: rng.choice(["vel", f"grad({expression(rng, depth // 2)})", "[x, u]"]),
        "1": lambda: rng.choice([*scalars.UNARY, *["abs", "sign", "sqrt", "exp", "log"] * 6]),
        "2": lambda: rng.choice(["min", "max", "atan2"]),
        "T": lambda: rng.choice([*tensors.BINARY]),
        "R": lambda: rng.choice(["<", "<", ">", ">=", "<=", "=", "!="]),
        "X": lambda: rng.choice(["x", "y", "t", "x, 2", "x, y", "F"]),
    }
    form = rng.choice(
        [
            *("($S + $S)", "($S - $S)", "$S*$S", "$S/($S)", "($S)^($S)", "-$S", "$1($S)", "$1($S)"),
            *("$2($S, $S)", "diff($S, $X)", "where($S $R $S, $S, $S)", "laplacian($S)", "$1($S)"),
            *("where(x $R $S and not $S $R $S, $S, 1)", "norm($T($V, $V))", "div($V)", "curl($V)"),
        ]
    )
    return re.sub(r"\$(.)", lambda slot: slots[slot[1]](), form)


def parser_case(rng: random.Random) -> bytes:
    def draw() -> str:
        text = expression(rng, rng.randint(1, 5))
        return damaged_text(rng, text, TOKENS) if rng.random() < 0.25 else text

    spec: dict[str, Any] = {
        "domain": {"x": [-1, 1], "y": [0, 2], "t": [0, 1]},
        "fields": ["u", "v"],
        "parameters": {"a": 3, "F": {"range": [1, 2]}},
        "unknowns": {"c": {"guess": 1}},
        "define": {"vel": ["u", "v"], "k": "1 + x^2"},
        "equations": ["u_t = k", "v_t = c"],
        "conditions": [{"at": "t = 0", "equation": "vel = [x, F]"}],
        "data": {"probes": {"file": "a.csv"}},
    }
    place = damaged_text(rng, "x = 1 and (y < a or boundary)", TOKENS)
    changes: list[Callable[[], dict[str, Any]]] = [
        lambda: {"equations": [f"u_t = {draw()}", "v_t = c"]},
        lambda: {"outputs": {"w": draw()}},
        lambda: {"define": {"vel": ["u", "v"], "k": re.sub(r"\bk(_x)?\b", "x", draw())}},
        lambda: {
            "conditions": [
                {
                    "at": rng.choice(["boundary", place, f"x < {draw()}"]),
                    "equation": f"dn(u) = {draw()}",
                }
            ]
        },
    ]
    return yaml.safe_dump(spec | rng.choice(changes)()).encode()


def checks_case(rng: random.Random) -> bytes:
    """A problem that mostly still parses, but whose mathematics has changed."""
    spec = yaml.safe_load(rng.choice(gallery()))
    spec.pop("expect", None)
    spec.pop("data", None)
    if "file" in str(spec.get("reference")):
        del spec["reference"]
    fields, axes = list(spec["fields"]), list(spec["domain"])
    statement = {key: spec.pop(key) for key in ("equations", "conditions") if key in spec}
    text = yaml.safe_dump(statement, default_style='"', width=math.inf)

    def other(word: str) -> str:
        field, axis, number = rng.choice(fields), rng.choice(axes), rng.choice(NUMBERS)
        if word in "+-*/":
            return rng.choice("+-*/")
        function = rng.choice(["abs", "sqrt", "exp", "log", "tan", "1/", "0*", f"{number}*"])
        derivative = f"diff({field}, {axis}, {rng.randint(1, 4)})"
        return rng.choice([field, axis, number, derivative, f"{function}({word})"])

    words = rf"(?<![\w!.])(?:[\d.]+|(?:{'|'.join(fields)})(?:_\w+)?|{'|'.join(axes)})(?![\w(.])"
    for _ in range(rng.randint(1, 2)):
        found = rng.choice(list(re.finditer(rf'(?:{words}|(?<=\w )[-+]|[*/])(?!":)', text)))
        text = text[: found.start()] + other(found[0]) + text[found.end() :]
    return (yaml.safe_dump(spec, sort_keys=False) + text).encode()


LANGUAGE = [
    *("($S + $S)", "$S*$S", "$S*$S", "$S/(2 + $S)", "($S)^2", "diff($S, $X)", "div($S*grad($S))"),
    *("integral($S)", "mean($S)", "integral($S, $P)", "mean($S, $P)", "maximum($S)", "dn($S)"),
    *("integral($S, $X)", "integral($S*s, s, $S, $S)", "minimum($S, $P)", "sum($S*n, n, 1, 3)"),
    *("u($X = $S)", "k($X = 0.5)", "u_$X($X = 1, t = 0)", "jump($S)", "average($S)", "$F($S)"),
    *("where(inside(core), $S, $S)", "where($S < 0.5, $S, $S)", "delta($X - 0.5)", "delta($S)"),
    *("besselj(1, $S)", "besselk(0, $S)", "mod($S, $S)", "$F($S)", "laplacian($S)", "k($S)"),
]
PLACES = ["boundary", "core", "box - core", "$X = 0.5", "$X < 0.5", "inside(core)", "$X = 0"]


def language_case(rng: random.Random) -> bytes:
    """Parts, interfaces, functionals, sources, complex values and other coordinates."""
    kind, a, b = rng.choice(
        [("cartesian", "x", "y")] * 3 + [("cylindrical", "r", "z"), ("spherical", "r", "theta")]
    )

    def fill(form: str, depth: int) -> str:
        leaves = ["u", "u", "v", f"u_{a}", a, b, "t", "k", "2", "0.5", "1j"]
        slots = {
            "S": lambda: fill(
                rng.choice(LANGUAGE if rng.random() < depth / 2 else leaves), depth - 1
            ),
            "X": lambda: rng.choice([a, a, b, b, "t"]),
            "P": lambda: fill(rng.choice(PLACES), 0),
            "F": lambda: rng.choice(["real", "conj", "arg", "abs", "floor", "heaviside", "exp"]),
        }
        return re.sub(r"\$(.)", lambda slot: slots[slot[1]](), form)

    text = fill("$S", rng.randint(2, 3))
    text = damaged_text(rng, text, [*TOKENS, "j", "{", " m"]) if rng.random() < 0.1 else text
    equations = [{"equation": "u_t = div(k*grad(u))"}, {"equation": "v_t = u"}]
    conditions = [{"at": "t = 0", "equation": "u = v = 1"}, {"at": "boundary", "equation": "u = 1"}]
    spec: dict[str, Any] = {
        "coordinates": kind,
        "domain": {a: [0, 1], b: [0, 1], "t": [0, 1]},
        "geometry": {"shapes": {"core": {"disk": {"center": [0.5, 0.5], "radius": 0.2}}}},
        "fields": ["u", "v"],
        "define": {"k": rng.choice([f"1 + {a}", "where(inside(core), 5, 1)", "1 + u^2"])},
        "equations": equations,
        "conditions": conditions,
    }
    spec["geometry"]["region"] = rng.choice(["box", "box", "box - core"])
    if rng.random() < 0.3:
        rng.choice(equations)["at"] = fill("$P", 0)
    match rng.randrange(5):
        case 0:
            spec["outputs"] = {"w": text}
        case 1:
            conditions.append({"at": fill("$P", 0), "equation": f"{text} = u"})
        case 2:
            equations.append({"equation": f"{text} = 1"})
        case _:
            equations[0]["equation"] += f" + {text}"
    if rng.random() < 0.1:
        steady = [{"equation": f"u + {text} = lam*v"}, {"equation": "laplacian(u) = k*v"}]
        spec |= {"time": None, "eigenvalues": {"lam": {}}, "equations": steady}
    return yaml.safe_dump(spec).encode()


def table_file(rng: random.Random) -> str:
    """A table `k`, on a grid or scattered, maybe damaged."""
    axes = rng.choice([["x"], ["x"], ["u"], ["x", "y"], ["x", "u"], ["t"]])
    count = rng.choice([1, 2, 3, 7, 20])
    ticks = [i / max(count - 1, 1) for i in range(count)]
    rows = list(itertools.product(ticks, repeat=len(axes)))
    if rng.random() < 0.3:
        rows = [tuple(rng.uniform(-0.2, 1.2) for _ in axes) for _ in rows]
    shapes: list[Callable[[float], float]] = [math.exp, lambda s: 1 + 11 * (s > 0.4), lambda s: 0]
    shape, size = rng.choice(shapes), rng.choice([1, 1, 1, -1, 1e-300, 1e300])
    lines = [[*axes, "k"], *([*row, size * shape(sum(row))] for row in rows)]
    text = "\n".join(",".join(map(str, line)) for line in lines)
    return damaged_text(rng, text, [*",;\n-e#", "nan", "1e999"]) if rng.random() < 0.3 else text


def tables_case(rng: random.Random) -> bytes:
    """Its table is in a comment, from which `outcome` writes it to k.csv."""
    table: dict[str, Any] = {"file": "k.csv"}
    table["interpolation"] = rng.choice([None, None, "spline", "monotone", "linear", "nearest"])
    if rng.random() < 0.2:
        table["columns"] = {"u": "u"}
    uses = ["k*laplacian(u)", "div(k*grad(u))", "laplacian(u) + k_xx", "laplacian(u) + k(u + x)"]
    spec = {
        "domain": {"x": [0, 1], "y": [0, 1], "t": [0, 1]},
        "periodic": rng.choice([[], ["x"]]),
        "fields": ["u"],
        "define": {"k": table},
        "equations": [f"u_t = {rng.choice(uses)}"],
        "conditions": [{"at": ["t = 0", "boundary"], "equation": rng.choice(["u = 1", "u = k"])}],
        "outputs": {"w": rng.choice(["k", "mean(k)", "k(x = 0.5)"])},
    }
    comment = "".join(f"{TABLE_MARK}{line}\n" for line in table_file(rng).split("\n"))
    return (comment + yaml.safe_dump(spec)).encode()


CASES = {
    "loader": loader_case,
    "parser": parser_case,
    "checks": checks_case,
    "language": language_case,
    "tables": tables_case,
}
