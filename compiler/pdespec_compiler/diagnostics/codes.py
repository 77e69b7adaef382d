"""The code of every diagnostic, with its meaning. docs/diagnostics.md is made from this."""

_READING = {
    "missing-file": "A spec, or a file that it names, cannot be opened; or a folder has no spec.",
    "encoding": "The file is not UTF-8 or UTF-16 text.",
    "yaml-syntax": "The file is not valid YAML.",
    "tab": "A line is indented with a tab.",
    "split-expression": "A comma inside `{…}` cuts an unquoted expression in two.",
    "duplicate-key": "A mapping has the same key twice.",
    "unknown-key": "A key is not one that its section has.",
    "missing-key": "A required key is absent.",
    "invalid-value": "A value has the wrong type or is out of range.",
    "invalid-override": "A `--set` is malformed, or its path leads nowhere.",
    "too-large": "A size, a number, an exponent or a derivative's order is past its limit.",
    "too-deep": "Lists, mappings, operations or definitions nest past their limit.",
}
_EXPRESSIONS = {
    "syntax": "An expression does not follow the grammar.",
    "invalid-name": "A declared name cannot be used as one.",
    "duplicate-name": "A name is declared or listed twice.",
    "ambiguous-name": "A name has two readings, one of them as a derivative.",
    "unknown-name": "A name is not declared.",
    "unknown-coordinate": "A derivative or a list names a coordinate that the domain lacks.",
    "unknown-function": "No built-in function has this name.",
    "not-a-function": "A declared name is followed by arguments.",
    "invalid-argument": "A function has the wrong arguments, or an index is out of range.",
    "circular-definition": "A definition depends on itself.",
    "unused-name": "A parameter or a definition is never used.",
    "unused-unknown": "No equation, condition or data set depends on an unknown constant.",
    "invalid-dependence": "A value depends on something that it may not, as a bound on a field.",
    "shape-mismatch": "Scalars, vectors and matrices are combined in a way that has no meaning.",
    "ambiguous-product": "`dot(a, grad(v))` has two meanings for a vector `v`.",
    "not-real": "A value is infinite, or is complex where it has to be real.",
    "not-a-condition": "A value stands where a condition is needed.",
    "misplaced-condition": "A condition stands where a value is needed.",
    "not-an-equation": "An equation lacks its `=`.",
    "trivial-equation": "The two sides of an equation are the same.",
    "misplaced-normal": "`normal` or `dn` is used where there is no outward normal.",
    "misplaced-jump": "`jump` or `average` is used other than in a condition at an interface.",
    "jump-under-derivative": "A jump is differentiated in a way that is no interface of materials.",
    "jump-outside-derivative": "A coefficient that jumps multiplies a second derivative.",
    "point-source": "`delta`, or a value at one point alone, stands where it has no meaning.",
    "cartesian-operator": "A Cartesian operator is used in coordinates named like polar ones.",
    "leading-minus": "A dash that may be a minus sign is read by YAML as an item of a list.",
    "units": "A number is followed by a unit.",
}
_REGIONS = {
    "reversed-bounds": "The ends of an interval are not in increasing order.",
    "invalid-shape": "A shape is degenerate, or does not suit the number of coordinates.",
    "empty-region": "The region has no points inside the domain.",
    "invalid-place": "An `at` does not describe a place.",
    "moving-boundary": "A bound, a shape or a place changes with time or with a field.",
    "time-as-space": "A coordinate that is named like time is taken for space.",
    "invalid-data": "A file cannot be read as a table of numbers, or does not suit its use.",
    "missing-column": "A data file lacks a column that is needed.",
    "no-data": "No row of a data file can be used.",
    "missing-values": "Rows of a data file are left out because a value is missing.",
    "data-outside": "Rows of a data file are left out because they lie outside the region.",
    "conflicting-settings": "Two settings contradict each other, or one has no effect.",
}
_MATHEMATICS = {
    "empty-place": "A condition's place has no point on the region.",
    "too-few-equations": "A field has no equation of its own, and no data stand in for one.",
    "too-many-equations": "There are more equations than fields.",
    "no-field": "An equation or a condition is false, and has no field or unknown in it.",
    "undetermined-unknown": "There are no data and no spare conditions to decide an unknown.",
    "missing-initial-condition": "There are fewer conditions in time than the equations' order.",
    "extra-initial-condition": "There are more conditions in time than the equations' order.",
    "missing-boundary-condition": "A part of the boundary has fewer conditions than it needs.",
    "extra-boundary-condition": "A part of the boundary has more conditions than it takes.",
    "conflicting-conditions": "A condition contradicts another at its place, or a field's form.",
    "corner-clash": "Two conditions give a field different values where their places meet.",
    "periodic-clash": "A form or a condition is not periodic, or a condition sits on the seam.",
    "incompatible-flux": "Only fluxes are given, and they do not balance the source.",
    "backward-diffusion": "Short waves grow without bound, so the problem is ill-posed.",
    "undefined-value": "A coefficient or a datum has no finite real value where it is used.",
    "singular-coefficient": "A coefficient or a datum is unbounded inside the region.",
    "trivial-solution": "Zero satisfies every equation and condition, and there are no data.",
    "invalid-eigenproblem": "A spec with `eigenvalues` is not of the form Au = λBu.",
    "reference-mismatch": "The reference formula fails an equation or a condition.",
}
_PLAN = {
    "beyond-elements": "`method: elements` is asked for, and elements cannot solve the problem.",
    "beyond-network": "The problem is left to the network, which cannot solve it.",
    "not-exact": "A condition has `enforce: hard`, but no form of its field can meet it.",
    "frozen-weights": "Per-point weights would never be learned, since L-BFGS comes first.",
    "too-much-memory": "The network and the points would not fit in memory.",
}

GROUPS = {
    "Reading the file": _READING,
    "Names and expressions": _EXPRESSIONS,
    "Regions, data and settings": _REGIONS,
    "Mathematics": _MATHEMATICS,
    "The plan": _PLAN,
}
CODES = {code: meaning for group in GROUPS.values() for code, meaning in group.items()}

_WARNINGS = {
    *("unused-name", "missing-values", "data-outside", "too-many-equations", "corner-clash"),
    *("undetermined-unknown", "extra-initial-condition", "extra-boundary-condition"),
    *("backward-diffusion", "singular-coefficient", "reference-mismatch"),
    *("jump-outside-derivative", "cartesian-operator", "leading-minus", "time-as-space"),
}
_EITHER = {
    *("invalid-data", "invalid-shape", "duplicate-name", "periodic-clash"),
    *("missing-boundary-condition", "conflicting-conditions"),
}


def severities(code: str) -> tuple[str, ...]:
    """Those with which a code can be reported."""
    if code in _EITHER:
        return ("error", "warning")
    return ("warning",) if code in _WARNINGS else ("error",)
