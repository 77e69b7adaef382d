"""For each warning about mathematics, specs that draw it beside their sound neighbours."""

from tests.compiler.cases.form import Case
from tests.compiler.cases.mathematics import (
    BARS,
    COOLING,
    HELD,
    LINE,
    PLATE,
    POISSON,
    RING,
    ROD,
    SPAN,
    SQUARE,
    START,
    STOKES,
    WALLS,
)

ENDS = "- {at: [t = 0, boundary], equation: [u = 1, v = 1]}\n"

WARNINGS = [
    Case(
        "missing-boundary-condition",
        f"{BARS}conditions:\n{ENDS}- {{at: x = 0.5, equation: [▸u = v«¦, u_x = v_x»]}}",
        "2 conditions on u, v at this interface, not 1",
    ),
    Case(
        "missing-boundary-condition",
        f"{BARS}▸conditions:\n{ENDS}- {{at: x = 0.5, equation: [u = 1«¦, v = 1»]}}",
        "'v' ends inside the region",
    ),
    Case(
        "missing-boundary-condition",
        LINE + "equations: [u_xx = 1]\nconditions:\n- {at: boundary, equation: u = 0}\n"
        "- {at: x = 0.5, equation: [▸jump(u_x) = 1«¦, jump(u) = 0»]}",
        "replace the derived",
    ),
    Case(
        "too-many-equations", ROD + "equations: [u_t = u_xx«, ▸u_x = 0¦»]\n" + COOLING, "2 scalar"
    ),
    Case(
        "extra-initial-condition",
        ROD + "equations: [«u_t¦u_tt» = u_xx]\n"
        f"conditions: [{WALLS}, {{at: t = 0, equation: [u = sin(pi*x), ▸u_t = 0]}}]",
        "take 1 initial condition, but there are 2",
    ),
    Case(
        "extra-initial-condition",
        SPAN + "equations: [u_t = -«u¦k*u»]\n«¦unknowns: {k: {guess: 1}}»\n"
        "conditions: [{at: t = 0, equation: u = 2}, {at: t = 1, equation: ▸u = 1}]",
    ),
    Case(
        "extra-initial-condition",
        ROD + f"equations: [«0¦u_t» = u_xx + 1]\n"
        f"conditions: [{WALLS}, {{at: t = 0, equation: ▸u = 0}}]",
        "take no initial condition",
    ),
    Case(
        "extra-boundary-condition",
        LINE + "method: «network¦auto»\nequations: [u_xxxx = 1]\n"
        "conditions: [{at: boundary, equation: [u = 0, u_x = 0]}, {at: x = 0.5, equation: ▸u = 0}]",
        "takes a support as an interface",
    ),
    Case(
        "reference-mismatch",
        ROD + f"conditions: [{WALLS}, {{at: t = 0, equation: ▸u = x*(1 - x)}}]\n"
        "reference:\n  u: sum(«4¦8»/(pi*(2*n + 1))^3*sin((2*n + 1)*pi*x)"
        "*exp(-((2*n + 1)*pi)^2*t), n, 0, 11)",
        "does not satisfy 'condition_2'",
    ),
    Case(
        "extra-boundary-condition",
        LINE + "equations: [«u_xx¦u_xxxx» = 1 + u]\n"
        "conditions: [{at: boundary, equation: [u = 0, ▸u_x = 0]}]",
        "take 2 boundary conditions, but there are 4",
    ),
    Case(
        "missing-boundary-condition",
        SQUARE + "equations: [laplacian(laplacian(u)) = 1]\n"
        "▸conditions: [{at: boundary, equation: [u = 0«¦, dn(u) = 0»]}]",
        "need 2 conditions on x = 0, x = 1, y = 0, y = 1, not 1",
    ),
    Case(
        "missing-boundary-condition",
        ROD + "equations: [u_t + 6*u*u_x + u_xxx = 0]\n"
        f"▸conditions: [{START}, {WALLS}«¦, {{at: x = 1, equation: u_x = 0}}»]",
        "need 2 conditions on x = 1",
    ),
    Case(
        "missing-boundary-condition",
        SQUARE + STOKES + "▸conditions:\n  - {at: boundary, equation: u = 0}\n"
        "  - {at: [x = 0, x = 1, y = 0«¦, y = 1»], equation: v = 0}",
        "need 2 conditions on y = 1",
    ),
    Case(
        "missing-boundary-condition",
        ROD + "fields: [u, v]\nequations: [u_t = u_xx - u*v, v_t = v_xx + u*v]\n"
        "▸conditions: [{at: t = 0, equation: [u = 1, v = x]},"
        " {at: boundary, equation: [dn(u) = 0, «u¦v»_x = 0]}]",
        "repeats another",
    ),
    Case(
        "missing-boundary-condition",
        "domain: {x: [0, «2¦1»], t: [0, 1]}\n"
        f"▸conditions: [{START}, {{at: [x = 0, x = 1], equation: u = 0}}]",
        "no condition on x = 2, and 'condition_2' holds inside",
    ),
    Case(
        "extra-boundary-condition",
        ROD + f"conditions: [{START}, {{at: «boundary¦x = 0», equation: u = 0}},"
        " {at: x = 1, equation: ▸u_x = 0}]",
        "'condition_2' holds there too",
    ),
    Case(
        "undetermined-unknown",
        ROD + "unknowns: {▸k: {guess: 1}}\nequations: [u_t = k*u_xx]\n" + COOLING + "«reference: "
        "{u: sin(pi*x)*exp(-t)}¦data: {probe: {file: u.csv}}»",
        "any 'k'",
    ),
    Case(
        "undetermined-unknown",
        SPAN + "unknowns: {▸k: {guess: 1}}\nequations: [u_t = -k*u]\n"
        "conditions: [{at: «t = 0¦[t = 0, t = 1]», equation: u = 2 - t}]",
    ),
    Case(
        "backward-diffusion",
        "domain: {x: [0, 1], t: [«-1¦0», 1]}\nequations: [▸u_t = u_xx]\n" + COOLING,
        "from its value at t = 0",
    ),
    Case(
        "corner-clash",
        SQUARE + STOKES + "conditions:\n  - {at: [x = 0, x = 1, y = 0], equation: [u = 0, v = 0]}\n"
        "  - {at: y = 1, equation: [▸u = «1¦x*(1 - x)», v = 0]}",
        "u is both 0 and 1 at x = 0, y = 1",
    ),
    Case(
        "corner-clash",
        ROD + "conditions:\n  - {at: t = 0, equation: u = 101325}\n"
        "  - {at: boundary, equation: ▸u = 101325 + «1¦t»}",
        "u is both 101325 and 101326",
    ),
    Case(
        "corner-clash",
        SQUARE
        + "geometry: {shapes: {arc: {disk: {center: [0, 0], radius: 1}}}, region: arc}\n"
        + POISSON
        + "conditions: [{at: box, equation: u = 0}, {at: arc, equation: ▸u = «x¦x*y»}]",
        "at x = 1, y = 0",
    ),
    Case(
        "periodic-clash",
        RING + "conditions: [{at: t = 0, equation: ▸u = «x¦x*(1 - x)»}]",
        "not periodic in x",
    ),
    Case(
        "periodic-clash",
        ROD + "«periodic: [x]¦name: rod»\n"
        f"conditions: [{START}, {{at: ▸[x = 0, x = 1], equation: u = 0}}]",
        "its ends take no condition",
    ),
    Case(
        "periodic-clash",
        ROD + "«periodic: [x]¦name: rod»\n"
        f"conditions: [{START}, {{at: ▸[x = 0, x = 1], equation: u_x = 1}}]",
        "its ends take no condition",
    ),
    Case("backward-diffusion", ROD + "equations: [▸u_t «+¦-» 1e-9*u_xx = 0]\n" + COOLING, "u_xx"),
    Case(
        "backward-diffusion",
        ROD + "equations: [▸u_t «-¦+» u_xx = 0]\n"
        f"conditions: [{{at: t = 1, equation: u = sin(pi*x)}}, {WALLS}]",
        "from a terminal value",
    ),
    Case("backward-diffusion", RING + f"equations: [▸u_t = «¦-»u_xxxx]\nconditions: [{START}]"),
    Case("backward-diffusion", ROD + "equations: [▸u_t = (x «-¦+» 0.2)*u_xx]\n" + COOLING),
    Case(
        "backward-diffusion",
        RING + "equations: [▸u_tt «+¦-» u_xx = 0]\n"
        f"conditions: [{START}, {{at: t = 0, equation: u_t = 0}}]",
        "not a wave equation",
    ),
    Case(
        "singular-coefficient",
        "domain: {x: [«-1¦0», 2]}\nequations: [▸u_xx + u_x/x = 1]\n" + HELD,
        "at x = 0, where x is zero",
    ),
    Case(
        "singular-coefficient",
        PLATE + "equations: [▸laplacian(u) = log((x - «0.1¦0.5»)^2 + (y - 0.5)^2)]\n" + HELD,
        "at x = 0.1, y = 0.5",
    ),
    Case(
        "singular-coefficient",
        "domain: {x: [0, 1e-9]}\nequations: [▸u_xx = tan(«2¦1»e9*x)]\n" + HELD,
        "x = 7.854e-10",
    ),
    Case(
        "singular-coefficient",
        "domain: {x: [-1, 1], y: [-1, 1], z: [-1, 1]}\n"
        "equations: [▸laplacian(u) + u/sqrt(x^2 + y^2 + z^2«¦ + 1e-4») = 1]\n" + HELD,
    ),
    Case(
        "singular-coefficient",
        ROD + "conditions: [{at: t = 0, equation: ▸u = «cos¦sin»(x - 0.3)/(x - 0.3)},"
        " {at: boundary, equation: u_x = 0}]",
    ),
    Case(
        "reference-mismatch",
        ROD
        + "equations: {heat: ▸u_t = u_xx}\n"
        + COOLING
        + "reference: {u: sin(pi*x)*exp(-«pi¦pi^2»*t)}",
        "does not satisfy 'heat'",
    ),
    Case(
        "reference-mismatch",
        "domain: {x: [0, 1e-6]}\nequations: [u_xx = 0]\nconditions:\n"
        "  cold: {at: x = 0, equation: u = 300}\n  hot: {at: x = 1e-6, equation: ▸u = 300.01}\n"
        "reference: {u: 300 + «1.1¦1»e4*x}",
        "'hot'",
    ),
]
