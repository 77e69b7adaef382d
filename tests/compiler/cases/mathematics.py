"""For each error of mathematics, specs that have it beside their sound neighbours.

The marks are those of the checks of form. `FILES` lie beside the spec.
"""

from tests.compiler.cases.form import Case

LINE = "domain: {x: [0, 1]}\n"
SQUARE = "domain: {x: [0, 1], y: [0, 1]}\n"
SPAN = "domain: {t: [0, 1]}\n"
ROD = "domain: {x: [0, 1], t: [0, 1]}\n"
RING = ROD + "periodic: [x]\n"
PLATE = (
    SQUARE
    + "geometry: {shapes: {hole: {disk: {center: [0.5, 0.5], radius: 0.2}}}, region: box - hole}\n"
)
POISSON = "equations: [laplacian(u) = 1]\n"
START = "{at: t = 0, equation: u = sin(pi*x)}"
WALLS = "{at: boundary, equation: u = 0}"
HELD = f"conditions: [{WALLS}]\n"
COOLING = f"conditions: [{START}, {WALLS}]\n"
STOKES = (
    "fields: [u, v, p]\nequations: [laplacian(u) = p_x + y, laplacian(v) = p_y, u_x + v_y = 0]\n"
)
FILES = {"u.csv": "x,t,u\n0.1,0.3,1\n0.4,0.6,2\n"}

MODES = LINE + "eigenvalues: {k: {count: 2}}\n"
CLAMPED = "conditions: [{at: boundary, equation: u = 0}]"
BARS = (
    "domain: {x: [0, 1], t: [0, 1]}\nfields: [u, v]\nequations:\n"
    "- {at: x < 0.5, equation: u_t = u_xx}\n- {at: x > 0.5, equation: v_t = v_xx}\n"
)
CONTACT = "- {at: x = 0.5, equation: [u = v, u_x = v_x]}\n"

ERRORS = [
    Case("invalid-eigenproblem", f"{MODES}equations: [▸-u_xx = k*u« + 1¦»]\n{CLAMPED}", "source"),
    Case("invalid-eigenproblem", f"{MODES}equations: [▸-u_xx = k*u«^3¦»]\n{CLAMPED}", "fields"),
    Case("invalid-eigenproblem", f"{MODES}equations: [▸-u_xx = k«^2¦»*u]\n{CLAMPED}", "square"),
    Case(
        "invalid-eigenproblem",
        f"{LINE}eigenvalues: {{▸k: {{}}}}\nequations: [-u_xx = «¦k*»u]\n{CLAMPED}",
    ),
    Case(
        "trivial-solution",
        f"{LINE}«unknowns: {{k: {{guess: 1}}}}¦eigenvalues: {{k: {{}}}} »\n"
        f"equations: [▸-u_xx = k*u]\n{CLAMPED}",
        "eigenvalues: {k: {count: 4}}",
    ),
    Case(
        "trivial-solution",
        f"{LINE}equations: [▸-u_xx = integral(u)«¦ + delta(x - 0.5)»]\n{CLAMPED}",
    ),
    Case(
        "missing-initial-condition",
        f"{BARS}▸conditions:\n{CONTACT}- {{at: boundary, equation: [u = 1, v = 1]}}\n"
        "- {at: t = 0, equation: [u = 1«¦, v = 1»]}",
    ),
    Case(
        "missing-boundary-condition",
        f"{BARS}▸conditions:\n{CONTACT}- {{at: boundary, equation: [u = 1«¦, v = 1»]}}\n"
        "- {at: t = 0, equation: [u = 1, v = 1]}",
        "x = 1",
    ),
    Case(
        "missing-boundary-condition",
        "coordinates: cylindrical\ndomain: {r: [«0.5¦0», 1], z: [0, 1]}\n"
        "equations: [laplacian(u) = 1]\n"
        "▸conditions: [{at: [r = 1, z = 0, z = 1], equation: u = 0}]",
        "r = 0.5",
    ),
    Case(
        "empty-place",
        ROD + f"conditions: [{START}, {{at: ▸[x = 0, x = «2¦1»], equation: u = 0}}]",
        "x runs from 0 to 1",
    ),
    Case(
        "empty-place",
        PLATE
        + POISSON
        + f"conditions: [{WALLS}, {{at: ▸x = 0.5 and y = «0.5¦0.9», equation: u = 0}}]",
        "selects no point",
    ),
    Case(
        "empty-place",
        ROD
        + "«periodic: [x]¦name: rod»\n"
        + f"conditions: [{START}, {{at: ▸boundary, equation: u = 0}}]",
        "periodic faces",
    ),
    Case("too-few-equations", ROD + "fields: [u«, ▸v¦»]\n" + COOLING, "'v' is in no equation"),
    Case(
        "too-few-equations",
        ROD + "fields: [u, ▸k]\nequations: [u_t = k*u_xx«¦, k = 1 + x»]\n" + COOLING,
        "1 scalar equation for 2 fields (k, u)",
    ),
    Case(
        "too-few-equations",
        ROD + "fields: [u, ▸k]\nequations: [u_t = k*u_xx + 1]\n«¦data: {probe: {file: u.csv}}»",
    ),
    Case(
        "missing-initial-condition",
        ROD + "equations: [▸u_t = u_xx + 1]\nperiodic: [x]\n«¦data: {probe: {file: u.csv}}»",
        "order 1 in t, but there is no initial condition",
    ),
    Case(
        "missing-initial-condition",
        ROD + "equations: [u_tt = u_xx]\n"
        f"▸conditions: [{START}, {WALLS}«¦, {{at: t = 0, equation: u_t = 0}}»]",
        "order 2 in t, but there is 1 initial condition",
    ),
    Case(
        "missing-initial-condition",
        ROD + f"▸conditions: [{{at: t = 0« and x < 0.8¦», equation: u = sin(pi*x)}}, {WALLS}]",
        "near x = 0.",
    ),
    Case(
        "missing-initial-condition",
        SPAN + "fields: [a, b]\nequations: [a_t = b, b_t = -a]\n"
        "▸conditions: [{at: t = 0, equation: [a = 1«¦, b = 0»]}]",
        "order 2",
    ),
    Case(
        "missing-initial-condition",
        "periodic: [x, y]\nfields: [u, v, p, T]\n"
        "equations: [u_t + p_x = 0, v_t + p_y = T, u_x + v_y = 0, T_t + v = laplacian(T)]\n"
        "▸conditions: [{at: t = 0, equation: [u = 1, v = 0«¦, T = 0»]}]",
        "no initial condition for T",
    ),
    Case(
        "missing-boundary-condition",
        SQUARE + POISSON + "▸conditions: [{at: [x = 0, x = 1, y = 0«¦, y = 1»], equation: u = 0}]",
        "no condition on y = 1",
    ),
    Case(
        "missing-boundary-condition",
        PLATE + POISSON + "▸conditions: [{at: «box¦boundary», equation: u = 0}]",
        "no condition on hole",
    ),
    Case(
        "missing-boundary-condition",
        SQUARE + POISSON + "▸conditions:\n  - {at: [x = 0, x = 1, y = 1], equation: u = 0}\n"
        "  - {at: y = 0 and x < 0.4, equation: u = 0}\n"
        "  - {at: y = 0 and x > «0.45¦0.4», equation: u_y = 0}",
        "part of y = 0 (near x = 0.4",
    ),
    Case(
        "missing-boundary-condition",
        ROD + "equations: [u_t + 2*u_x = 0]\n"
        f"▸conditions: [{START}, {{at: x = «1¦0», equation: u = 0}}]",
        "no condition on x = 0",
    ),
    Case(
        "missing-boundary-condition",
        ROD + "equations: [u_t + u*u_x = «1e-3*u_xx¦0»]\n" + f"▸conditions: [{START}]",
        "x = 0, x = 1",
    ),
    Case(
        "missing-boundary-condition",
        "domain: {r: [«0.1¦0», 1], t: [0, 1]}\nequations: [u_t = u_rr + u_r/r]\n"
        "▸conditions: [{at: [t = 0, r = 1], equation: u = r}]",
        "r = 0.1",
    ),
    Case(
        "missing-boundary-condition",
        ROD + "fields: {u: {form: «exp(net)¦x*(1 - x)*net»}}\n"
        "▸conditions: [{at: t = 0, equation: u = x*(1 - x)}]",
    ),
    Case(
        "missing-boundary-condition",
        LINE + "equations: [u_xxxx = 1]\n"
        f"▸conditions: [{WALLS}, {{at: «x = 0¦boundary», equation: u_x = 0}}]",
        "order 4 in x, but there are 3 boundary conditions",
    ),
    Case(
        "conflicting-conditions",
        SQUARE
        + POISSON
        + "conditions:\n  - {at: «boundary¦[x = 0, x = 1, y = 0]», equation: u = 0}\n"
        "  - {at: y = 1, equation: ▸u = x*(1 - x)}",
        "u is both 0 and 0.2",
    ),
    Case(
        "incompatible-flux",
        SQUARE + "equations: [▸-laplacian(u) = 4]\n"
        "conditions: [{at: boundary, equation: dn(u) = «1¦-1»}]",
        "total 4 where the equation needs -4",
    ),
    Case(
        "incompatible-flux",
        "domain: {x: [0, 1e-6]}\nequations: [▸45*u_xx + 9e13 = 0]\n"
        "conditions: [{at: x = 0, equation: u_x = 0}, {at: x = 1e-6, equation: u_x = -«2.1¦2»e6}]",
    ),
    Case(
        "incompatible-flux",
        PLATE + "equations: [▸div((1 + x)*grad(u)) = 0]\nconditions:\n"
        "  - {at: hole, equation: (1 + x)*dn(u) = 1}\n"
        "  - {at: box, equation: (1 + x)*dn(u) = «0¦-0.1*pi»}",
    ),
    Case(
        "incompatible-flux",
        SQUARE + "periodic: [x, y]\nequations: [▸laplacian(u) = sin(«pi¦2*pi»*x)]",
    ),
    Case(
        "incompatible-flux",
        SQUARE + "fields: [u, v, p]\n"
        "equations: [laplacian(u) = p_x, laplacian(v) = p_y, ▸u_x + v_y = 0]\nconditions:\n"
        "  - {at: boundary, equation: [u = «(1 - x)*¦»y*(1 - y), v = 0]}",
        "total -0.167 where the equation needs 0",
    ),
    Case(
        "missing-initial-condition",
        ROD + "equations: [u_tt = u_xx]\n"
        f"▸conditions: [{START}, {WALLS}, {{at: t = 0, equation: «u_x¦u_t» = pi*cos(pi*x)}}]",
        "follows from it",
    ),
    Case(
        "missing-boundary-condition",
        LINE + "equations: [u_xx = 1]\n"
        "▸conditions: [{at: x = 0, equation: u = 1}, {at: x = «0¦1», equation: 2*u = 2}]",
        "repeats another",
    ),
    Case(
        "missing-boundary-condition",
        ROD + f"▸conditions: [{START}, {{at: x = 0, equation: u = 0}},"
        " {at: x = «0¦1», equation: u = 0}]",
        "no condition on x = 1",
    ),
    Case(
        "too-few-equations",
        LINE + "fields: [u, ▸v]\nequations: [u_xx = v_xx + 1, «v_xx + 1 = u_xx¦u = v_xx»]\n"
        "conditions: [{at: boundary, equation: [u = 0, v = 0]}]",
        "written twice",
    ),
    Case(
        "no-field",
        ROD + "parameters: {T: 1}\n"
        f"conditions: [{START}, {{at: boundary, equation: ▸«T¦u» = T*t}}]",
        "the fields are u",
    ),
    Case(
        "conflicting-conditions",
        SQUARE + "equations: [laplacian(u) = u]\nconditions:\n"
        "  - {at: «boundary¦[x = 0, x = 1, y = 1]», equation: dn(u) = 0}\n"
        "  - {at: y = 0, equation: ▸-5*u_y = 1}",
        "different values at x = ",
    ),
    Case(
        "conflicting-conditions",
        ROD + "fields: {u: {form: «sin(pi*x)¦x»*net}}\n"
        "conditions: [{at: t = 0, equation: u = 0}, {at: x = 1, equation: ▸u = t}]",
        "the form of 'u' cannot take",
    ),
    Case(
        "conflicting-conditions",
        LINE + "fields: {u: {form: exp(net)}}\nequations: [u_xx = 1]\n"
        "conditions: [{at: boundary, equation: ▸u = «-¦»1e9}]",
        "the value -1e+09",
    ),
    Case(
        "undefined-value",
        "domain: {x: [«-1¦0», 1]}\nequations: [▸u_xx = 1 + sqrt(x)*u]\n" + HELD,
        "sqrt(x) has no finite real value at x = -",
    ),
    Case(
        "undefined-value",
        LINE + "equations: [u_xx = 1]\nconditions: [{at: boundary, equation: ▸u = log(x«¦ + 1»)}]",
        "log(x) has no finite real value at x = 0",
    ),
    Case(
        "undefined-value",
        LINE + 'equations: ["▸u_xx = 1 + where(x > «0.3¦0.5», sqrt(x - 0.5)*u, 0)"]\n' + HELD,
    ),
    Case(
        "trivial-solution",
        SQUARE + "equations: [▸laplacian(u) + 2*pi^2*u = «0¦x - y»]\n" + HELD,
        "u = 0 meets every",
    ),
    Case(
        "trivial-solution",
        LINE + "unknowns: {k: {guess: 9}}\nequations: [▸u_xx + k*sin(u) = 0]\n"
        f"conditions: [{WALLS}, {{at: x = 0, equation: u_x = «0¦1»}}]",
    ),
    Case(
        "trivial-solution",
        ROD + "equations: [▸u_t = u_xx]\n"
        "conditions: [{at: [t = 0, boundary], equation: u = t*«sin¦cos»(pi*x)}]",
    ),
]
