"""For each refusal of the planner, a spec that it refuses beside its sound neighbour."""

from tests.compiler.cases.form import Case

ROD = "domain: {x: [0, 1], t: [0, 1]}\n"
COOLING = (
    ROD + "conditions: [{at: t = 0, equation: u = sin(pi*x)}, {at: boundary, equation: u = 0}]\n"
)

CASES = [
    Case(
        "not-exact",
        ROD
        + "conditions:\n  - {at: boundary, equation: u = 0.5}\n"
        + "  - {at: t = 0, equation: ▸u = «abs(x - 0.5)¦0.5 + sin(pi*x)», enforce: hard}",
        "kink",
    ),
    Case(
        "frozen-weights",
        COOLING + "weighting: {scheme: «rba¦none»}\n▸training: {stages: [{optimizer: lbfgs}]}",
        "frozen",
    ),
    Case(
        "beyond-network",
        "domain: {x: [0, 1]}\n«eigenvalues: {▸k: {}}¦parameters: {k: 1}»\n"
        "equations: [-u_xx = k*u«¦ + 1»]\nconditions: [{at: boundary, equation: u = 0}]\n"
        "method: network",
        "eigenvalues",
    ),
    Case(
        "beyond-elements",
        COOLING
        + "parameters: {k: «{range: [1, 2]}¦1»}\nequations: [u_t = k*u_xx]\n"
        + "▸method: elements",
        "family",
    ),
    Case("too-much-memory", COOLING + "▸network: {width: «100000¦20»}", "GB"),
]
