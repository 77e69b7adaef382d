"""For each check of form, specs that fail it beside their sound neighbours.

`«wrong¦right»` marks where the two differ. The diagnostic starts at `▸`, or else at `«`. The keys
of `BASE` that a case leaves out are added after it. `FILES` lie beside the spec.
"""

import re
from typing import NamedTuple

BASE = {
    "domain": "{x: [0, 1], y: [0, 1], t: [0, 1]}",
    "fields": "[u]",
    "equations": "[u_t = u_xx]",
}
FILES = {
    "good.csv": "x,y,t,u,run\n0.1,0.2,0.3,1,1\n0.4,0.5,0.6,2,2\n",
    "gap.csv": "x,y,t,u\n0.1,0.2,0.3,1\n0.4,0.5,0.6,\n",
    "far.csv": "x,y,t,u\n0.1,0.2,0.3,1\n4,0.5,0.6,2\n",
    "millimetres.csv": "x,y,t,u\n100,200,0.3,1\n400,500,0.6,2\n",
    "timeless.csv": "x,y,u\n0.1,0.2,1\n0.4,0.5,2\n",
    "empty.csv": "",
}
_CHOICE = re.compile("«(.*?)¦(.*?)»", re.DOTALL)


class Case(NamedTuple):
    code: str
    template: str
    says: str = ""
    """Part of the message or the hint."""
    override: str = ""

    def overrides(self, choice):
        """Those of the wrong spec for 1, and of the right one for 2."""
        return [_CHOICE.sub(lambda found: found[choice], self.override)] if self.override else []

    def _whole(self, choice):
        text = _CHOICE.sub(choice, self.template)
        absent = [key for key in BASE if not re.search(rf"(?m)^«?{key}:", self.template)]
        return text + "".join(f"\n{key}: {BASE[key]}" for key in absent)

    @property
    def wrong(self):
        return self._whole(r"\1").replace("▸", "")

    @property
    def right(self):
        return self._whole(r"\2").replace("▸", "")

    @property
    def position(self):
        text = self._whole(r"\1" if "▸" in self.template else r"▸\1")
        lines = text[: text.index("▸")].split("\n")
        return len(lines), len(lines[-1]) + 1


def equation(code, text, says="", more=""):
    return Case(code, f"equations:\n  heat: {text}\n{more}", says)


def condition(code, at, text, says=""):
    return Case(code, f"conditions:\n  - at: {at}\n    equation: {text}", says)


def shape(code, content, region="box - a", says=""):
    return Case(code, f"geometry:\n  shapes:\n    a: {content}\n  region: {region}", says)


DISK = "{disk: {center: [0.5, 0.5], radius: 0.2}}"
STEP = "define: {k: 'where(x < 0.5, 1, 2)'}"
BEAM = STEP + "\ndomain: {x: [0, 1], t: [0, 1]}"
JUMP = "jump-under-derivative"
BALL = "coordinates: spherical\n"

CASES = [
    Case("missing-file", "data: {d: {file: «god¦good».csv}}"),
    Case("missing-file", "reference: {u: {file: «god¦good».csv}}"),
    Case("encoding", "name: a«\x07¦»b"),
    Case("encoding", 'name: «"\\ud800"¦"\\u03b1"»'),
    Case("yaml-syntax", "equations:\n  - «[u_t] ▸= [u_xx]¦'[u_t] = [u_xx]'»", '"[u_t] = [u_xx]"'),
    Case("yaml-syntax", "name: «!!python/name:os.getcwd ¦»heat", "tag"),
    Case("yaml-syntax", "name: «'heat¦'heat'»", "close the quote"),
    Case("yaml-syntax", "«```yaml¦»\nname: a", "Markdown"),
    Case("tab", "equations:\n«\t¦  »- u_t =\tu_xx", "spaces"),
    Case(
        "split-expression",
        "equations: {a: «u_t = max(u, 0)¦'u_t = max(u, 0)'»}",
        '"u_t = max(u, 0)"',
    ),
    Case(
        "split-expression",
        "conditions: [{at: «x = 0, x = 1¦[x = 0, x = 1]», equation: u = 0}]",
        "[x = 0, x = 1]",
    ),
    Case("duplicate-key", "equations:\n  a: u_t = 1\n  «a¦b»: u_x = 1", "line 2"),
    Case("unknown-key", "«netwrok¦network»: {width: 8}", "'network'"),
    Case("unknown-key", "training: {stages: [{optimizer: adam, «stpes¦steps»: 1}]}", "'steps'"),
    Case(
        "unknown-key", "conditions: {wall: {at: x = 0, «equations¦equation»: u = 0}}", "'equation'"
    ),
    Case("unknown-key", "network: {«width:8¦width: 8»}", "space"),
    Case("unknown-key", "reference: {file: good.csv, «colums¦columns»: {u: run}}", "'columns'"),
    Case("missing-key", "conditions:\n  ▸wall: {«¦at: x = 0, »equation: u = 0}", "'at'"),
    Case("missing-key", f"▸geometry: {{shapes: {{a: {DISK}}}«¦, region: a»}}", "'region'"),
    Case("invalid-value", "network: {width: «0¦1e2»}", "greater than 0"),
    Case("invalid-value", "network: {width: «true¦1»}"),
    Case("invalid-value", "network: {activation: «tan¦tanh»}", "'tanh'"),
    Case("invalid-value", "training: {tolerance: «.nan¦1e-4»}"),
    Case("invalid-value", "domain: {x: ▸[0«¦, 1»], t: [0, 1]}", "two values"),
    Case("invalid-value", "fields: ▸[«¦u»]", "empty"),
    Case("invalid-value", "fields: {u: {scale: «-1¦2*pi»}}"),
    Case("invalid-value", "version: «2¦1»"),
    Case("invalid-value", "periodic: «x¦[x]»", "periodic: [x]"),
    equation("too-large", "u_t = «9^9^9¦9^9»", "exponent"),
    equation("too-large", "u_t = «(▸9^999)^999¦(9^9)^9»"),
    equation("too-large", "u_t = «exp(1e9*log(9*x))¦exp(9*log(9*x))»"),
    equation("too-large", "u_t = exp(▸exp(exp(«9¦1»)))"),
    equation("too-large", "u_t = «1e999999999¦1e99»"),
    equation("too-large", "u_t = «1e-999999999¦0e-999999999»"),
    equation("too-large", "u_t = diff(u, x, «1000000¦12»)", "order"),
    equation("too-large", "u_t = ▸diff(u_xxxxxx, x, «7¦6»)", "order"),
    equation(
        "too-large",
        "u_t = ▸where("
        + " + ".join(f"where(x < 0.{i}, 1, 0)" for i in (1, 2))
        + "«"
        + "".join(f" + where(y < 0.{i}, 1, 0)" for i in range(1, 5))
        + "¦» < 1, 1, 0)",
    ),
    shape("too-large", "{disk: {center: [0, 0], radius: «1e308¦1e30»}}", "a"),
    equation("too-deep", "▸u_t = «" + "-" * 200 + "¦--»u"),
    Case("too-deep", "outputs: {w: «" + "[" * 18 + "▸[[" + "]" * 20 + "¦[[u]]»}"),
    equation("syntax", "u_t = 2«x¦*x»", "2*x"),
    equation("syntax", "u_t = u«''¦_xx»", "u_xx"),
    equation("syntax", "u_t = x«²¦^2»", "^2"),
    equation("syntax", "u_t = sin▸(x«¦)»", "never closed"),
    equation("syntax", "u_t = u ▸+« ¦ 1»", "ends too soon"),
    equation("syntax", "u_t = 0«,¦.»5", "decimal"),
    equation("syntax", "u_t = «np▸.¦»sin(x)", "prefix"),
    Case("invalid-name", "fields: [u, «2v¦v2»]"),
    Case("invalid-name", "fields: [u, «not¦no»]"),
    Case("duplicate-name", "fields: [u, «x¦X»]", "coordinate"),
    Case("duplicate-name", "outputs: {«u¦w»: 2*u}", "field"),
    Case(
        "duplicate-name",
        "equations: {a: u_t = 1}\nconditions: {«a¦b»: {at: t = 0, equation: u = 0}}",
    ),
    Case("ambiguous-name", "fields: [u, «u_t¦u_0»]", "derivative"),
    equation(
        "ambiguous-name",
        "«u_xt¦diff(u, xt)» = 1",
        "diff(u, xt)",
        "domain: {x: [0, 1], t: [0, 1], xt: [0, 1]}",
    ),
    equation("unknown-name", "u_t - u_xx * «kapa¦kappa» = 0", "'kappa'", "parameters: {kappa: 1}"),
    equation("unknown-name", "'u_t = «k¦2»*u'"),
    equation("unknown-name", '"u_t = \\u03c0 *\\t«k¦2» +\\n 1"'),
    equation("unknown-name", "&k «k¦u» = 1"),
    equation("unknown-name", ">-  # k\n    u_t\n      = u_xx\n    + «k¦2» * u"),
    equation("unknown-name", "|\n    u_t = u_xx\n\n    + «k¦2» * u\n"),
    equation("unknown-name", "u_t = u_xx\n     + «k¦2»\n     + u"),
    equation("unknown-name", "u_t = «uxx¦u_xx»", "'u_xx'"),
    equation("unknown-name", "u_t = «net¦u»", "form"),
    Case("unknown-name", "outputs: {w: [diff(u, x), max(u,   «k¦2»)]}"),
    Case("unknown-name", "reference: {«U¦u»: x}", "'u'"),
    Case("unknown-name", "ignore: [«unused-nam¦unused-name»]", "'unused-name'"),
    Case("unknown-name", "expect: {residuals: {«equation_2¦equation_1»: 1e-3}}"),
    Case("unknown-name", "data: {d: {file: good.csv, columns: {«run: u¦u: run»}}}"),
    shape("unknown-name", DISK, "box - «b¦a»"),
    equation("unknown-coordinate", "u_t = «u_zz¦u_yy»", "x, y, t"),
    equation("unknown-coordinate", "u_t = diff(u, «z¦y»)"),
    Case("unknown-coordinate", "periodic: [x, «z¦y»]"),
    Case("unknown-coordinate", "time: «s¦y»"),
    Case("unknown-coordinate", "fields: {u: {depends_on: [t, «z¦x»]}}"),
    equation("unknown-function", "u_t = «lapalcian¦laplacian»(u)", "'laplacian'"),
    equation("not-a-function", "u_t = «u(x, t)¦u»"),
    equation("not-a-function", "u_t = «exp(u)¦exp*u»", more="parameters: {exp: 2}"),
    equation("invalid-argument", "u_t = ▸sin(x«, y¦»)"),
    equation("invalid-argument", "u_t = grad(u)[«2¦1»]", "0 to 1"),
    equation("invalid-argument", "u_t = diff(u, x, «0.5¦2»)"),
    equation("circular-definition", "u_t = a", "a → b → a", "define: {a: b + 1, b: 2*«a¦u»}"),
    equation("unused-name", "u_t = «1¦a»", more="define: {▸a: x}"),
    Case("unused-name", "parameters: {▸a: 1}«¦\nignore: [unused-name]»"),
    equation("unused-unknown", "u_t = «1¦a»", more="unknowns: {▸a: {guess: 1}}\noutputs: {w: a}"),
    Case("moving-boundary", "domain: {x: [0, «t¦pi»], t: [0, 1]}"),
    Case("invalid-dependence", "reference: {u: «u_x¦x»}"),
    Case("invalid-dependence", "fields: {u: {form: «exp(x)¦exp(net)»}}"),
    equation("invalid-dependence", "u_t = a", "define", "«parameters¦define»: {a: ▸x}"),
    condition("invalid-dependence", "▸x = 0 and «u¦y» < 1", "u = 0"),
    equation("shape-mismatch", "▸u_t = «grad¦laplacian»(u)"),
    equation("shape-mismatch", "▸grad(u) = «1¦0»"),
    equation("shape-mismatch", "u_t = «grad(u)*grad(u)¦dot(grad(u), grad(u))»", "dot"),
    equation("shape-mismatch", "u_t = ▸div([u, u«, u¦»])"),
    equation("shape-mismatch", "u_t = «abs¦norm»(▸grad(u))", "norm"),
    Case("shape-mismatch", "outputs: {w: ▸[[u, u], [u«¦, u»]]}"),
    equation(
        "ambiguous-product",
        "0 = «dot(w, grad(w))¦dot(grad(w), w)»",
        "dot(grad(w), w)",
        "define: {w: [u, x]}",
    ),
    equation("not-real", "u_t = «sqrt(-1)¦sqrt(1)»*u"),
    equation("not-real", "u_t = «(-8)^(1/3)¦8^(1/3)»"),
    equation("not-real", "u_t = «log(0)¦log(2)»"),
    equation("not-real", "u_t = u/▸a", "zero", "parameters: {a: «0¦1»}"),
    equation("not-a-condition", "u_t = where(▸x«¦ > 0», 1, 0)"),
    equation("misplaced-condition", "u_t = «(▸x > 0)¦where(x > 0, 1, 0)»"),
    equation("not-an-equation", "▸u_t - u_xx«¦ = 0»", "= 0"),
    equation("not-an-equation", "▸u_t «>=¦==» u_xx"),
    equation("trivial-equation", "▸u_xy = «u_yx¦u_yy»"),
    equation("misplaced-normal", "▸u_t = «dn(u)¦u_x»"),
    condition("misplaced-normal", "«t¦x» = 0", "▸dn(u) = 0"),
    Case("misplaced-normal", "outputs: {w: «dn(u)¦u_x»}"),
    equation(JUMP, "u_t = «k_x¦k_y»*u_x", more=STEP),
    equation(JUMP, "u_t = ▸diff(max(u, 0)«¦^2», x, 2)"),
    equation(JUMP, "u_t = ▸diff(where(u > 300, «2¦u/300», 1)*u_x, x)"),
    equation(JUMP, "u_t = ▸diff(atan2(y - 0.5, x «-¦+» 0.5)*u_y, y)"),
    equation(JUMP, "u_t = «laplacian(k*u)¦div(k*grad(u))»", "once, in space", STEP),
    equation(JUMP, "u_t = «diff(k*u, x)^2¦diff(k*u, x)»", more=STEP),
    equation(JUMP, "u_t = ▸diff(where(x < «t¦0.5», 1, 2)*u_x, x)", "stands still"),
    equation(JUMP, "▸diff(where(«t¦x» < 0.5, 1, 2)*u, t) = u_xx"),
    equation(JUMP, "u_t = ▸diff(«floor(3*u)¦floor(3*t)»*u_x, x)"),
    equation(JUMP, "u_tt = ▸diff(k*u_xx, x, «3¦2»)", "beam", BEAM),
    equation(JUMP, "u_tt = ▸diff(k*u_«x¦xx», x, 2)", more=BEAM),
    equation(JUMP, "u_tt = ▸diff(k*u_xx«^3¦», x, 2)", more=BEAM),
    equation(JUMP, "u_tt = ▸diff(k*u_xx, x, 2) + «u_xxxx¦diff(k*u_x, x)»", more=BEAM),
    equation(JUMP, "u_tt = «diff(k*u_xx, x, 2)¦diff(k*u_x, x)»", more=STEP),
    equation("jump-outside-derivative", "▸u_tt = «k*u_xxxx¦diff(k*u_xx, x, 2)»", "moment", BEAM),
    Case(JUMP, f"{STEP}\nconditions: [{{at: «y¦x» = 1, equation: '▸diff(k*u_x, x) = 0'}}]"),
    condition(JUMP, "y = 0", "«diff(sign(x - 0.5)*u, x)¦sign(x - 0.5)*u_x» = 1"),
    equation("jump-outside-derivative", "▸u_t = «k*laplacian(u)¦div(k*grad(u))»", "flux", STEP),
    Case(
        "jump-outside-derivative",
        "equations:\n  - {at: x < 0.5, equation: u_t = u_xx}\n"
        "  - {at: x > 0.5, equation: «u_t = 2*u_xx¦'u_t = diff(2*u_x, x)'»}",
    ),
    Case(
        "jump-outside-derivative",
        f"{BALL}domain: {{r: [0, 1]}}\ndefine: {{k: 'where(r < 0.5, 1, 2)'}}\n"
        "equations: [«k*laplacian(u)¦div(k*grad(u))» = 1]",
    ),
    condition("misplaced-jump", "x = «1¦0.5»", "▸jump(u) = 1", "both sides"),
    condition("misplaced-jump", "x = 0.5", "«diff(jump(u), y)¦jump(u_y)» = 1", "first"),
    equation("misplaced-jump", "▸u_t = «average(u)¦u»"),
    Case("misplaced-jump", "outputs: {w: «jump(u)¦u»}"),
    Case("invalid-place", "equations: [{at: ▸x «=¦<» 0.5, equation: u_t = 1}]", "conditions"),
    Case("invalid-dependence", "equations: [{at: «t¦x» < 0.5, equation: u_t = 1}]", "where"),
    Case("empty-place", "equations: [{at: ▸x > «2¦0.5», equation: u_t = 1}]"),
    equation("unknown-name", "u_t = where(inside(«core¦box»), 1, 2)", "no shape"),
    equation("empty-place", "u_t = u(x = «2¦1»)", "runs from 0 to 1"),
    equation("empty-place", "u_t = ▸integral(u, x = «2¦1»)"),
    equation("invalid-place", "u_t = integral(u, «t¦x» = 1)", "u(t = 1)"),
    equation("misplaced-normal", "u_t = ▸integral(dn(u)«¦, boundary»)"),
    equation("invalid-dependence", "▸u_t = «maximum¦mean»(u)", "outputs only"),
    equation("duplicate-name", "u_t = sum(x, «y¦n», 1, 3)"),
    equation("too-large", "u_t = sum(▸sum(x*m*n, m, 1, «100¦2»), n, 1, 11)", "1,000 terms"),
    equation("invalid-argument", "u_t = ▸besselj(«x, 0¦0, x»)", "besselj(n, x)"),
    equation("not-real", "u_t = where(«1j*x¦imag(1j*x)» < 1, 1, 2)", "real("),
    equation("not-real", "u_t = «erf¦exp»(1j*x)", "no complex"),
    equation("moving-boundary", "u_t = u(x = «u¦t»)", "xi = x/s"),
    condition("moving-boundary", "▸x = «t/2¦1/2»", "u = 0", "xi = x/s"),
    Case("units", "parameters: {k: 0.1« ▸m^2/s¦»}\nequations: [u_t = k]", "one system"),
    Case("units", "parameters: {k: '▸0.1«[m^2/s]¦»'}\nequations: [u_t = k]", "one system"),
    Case("leading-minus", "equations:\n  poisson:\n    «- ¦-»u_xx = 1", "-u_xx = 1"),
    Case("leading-minus", "equations:\n  poisson:\n    ▸- u_xx = «1¦0»"),
    Case("leading-minus", "outputs:\n  q:\n    «- ¦-»2*u_x", "-2*u_x"),
    Case("leading-minus", "conditions:\n- at: x = 0\n  equation:\n    «- ¦-»u_x = 1"),
    Case("leading-minus", "equations:\n  poisson:\n  «  ¦»▸- u_xx = 1"),
    Case("yaml-syntax", "equations:\n  poisson: «- ¦-»u_xx = 1", "-u_xx = 1"),
    Case(
        "time-as-space",
        "domain: {x: [0, 1], ▸time: [0, 1]}\nequations: [u_time = u_xx]\n«¦time: time»",
        "time: time",
    ),
    Case(
        "time-as-space",
        "domain: {x: [0, 1], ▸tau: [0, 1]}\nequations: [u_tau = u_xx]\n«¦time: null»",
    ),
    Case(
        "cartesian-operator",
        "domain: {r: [1, 2]}\nequations: [▸div(«¦r*»grad(u)) = 0]",
        "coordinates: cylindrical",
    ),
    Case(
        "cartesian-operator",
        "domain: {theta: [1, 2], phi: [0, 1]}\nequations: [▸laplacian(u) = 0]\n"
        "«¦coordinates: cartesian»",
    ),
    Case("unknown-coordinate", "▸coordinates: «spherical¦cartesian»", "r, theta, phi"),
    Case("invalid-value", f"{BALL}domain: {{r: ▸[«-1¦0», 1]}}\nequations: [u_r = 1]", "radius"),
    Case(
        "invalid-value", f"{BALL}domain: {{r: [0, 1], theta: ▸[0, «90¦1»]}}\nequations: [u_r = 1]"
    ),
    Case("shape-mismatch", f"{BALL}domain: {{r: [0, 1]}}\nequations:\n- ▸div([u«¦, 0, 0»]) = 1"),
    Case(
        "unknown-coordinate",
        f"{BALL}domain: {{r: [0, 1]}}\nequations:\n- ▸div([«0, u¦u, 0», 0]) = 1",
        "[u, 0, 0]",
    ),
    Case(
        "conflicting-settings",
        "domain: {x: [0, 1]«, t: [0, 1]¦»}\neigenvalues: {▸k: {}}\nequations: [u_xx = k*u]",
        "u_tt",
    ),
    Case(
        "unknown-name",
        "outputs: {m: «mean(u)¦mean(u(t = 1))»}\nexpect: {outputs: {▸m: [0, 1]}}",
        "number",
    ),
    equation(JUMP, "u_t = ▸diff(abs(x - 0.3)«¦^3», x, 2)"),
    equation(JUMP, "u_t = ▸diff(where(x < 0.3, 0, x^3 - 0.9*x^2 + 0.27*x - 0.027), x, «4¦3»)"),
    equation(JUMP, "u_t = ▸diff(where(abs(x - 0.5) < 0.2, 1 + cos(5*pi*(x - 0.5)), 0), x, «3¦2»)"),
    Case(JUMP, "fields: {u: {form: ▸abs(«x¦y» - 0.5)*net}}"),
    equation("point-source", "u_t = ▸delta(x - «t¦0.5»)", "Gaussian"),
    equation("point-source", "u_t = ▸delta(«t¦x» - 0.5)", "Gaussian"),
    equation("point-source", "▸u_t = delta(x - 0.5)*delta(«x¦y» - 0.3)", "product"),
    equation("point-source", "▸u_t = «exp¦2*»(delta(x - 0.5))", "function of delta"),
    equation("point-source", "▸u_t = «u_x¦u»*delta(x - 0.5)", "jump"),
    equation("point-source", "u_t = ▸diff(delta(x - 0.5), «x¦t»)", "differentiated"),
    condition("point-source", "t = 0", "▸u = «delta¦exp»(x - 0.5)", "Gaussian"),
    condition("point-source", "y = 0", "▸«u¦u_y» = delta(x - 0.5)", "flux"),
    condition("point-source", "y = 0", "▸u_y = delta(«y¦x» - 0.5)", "flux"),
    condition("point-source", "y = 0", "▸u_y = «u¦t»*delta(x - 0.5)", "flux"),
    Case(
        "point-source",
        BALL + "domain: {r: [0, 1]}\nequations: [laplacian(u) = ▸delta(r«¦ - 0.5»)]",
        "on the axis",
    ),
    Case("point-source", "outputs: {q: ▸integral(u*«delta¦exp»(x - 0.5))}"),
    equation("point-source", "u_t = «DiracDelta(x)¦delta*x»", "flux", "«¦parameters: {delta: 1}»"),
    equation("point-source", "u_t = where(«x = 0.5¦x < 0.5», 1, 0)", "delta(x - a)"),
    equation("point-source", "u_t = where(▸x = 0, 1, sin(x)«¦/x»)"),
    condition("point-source", "boundary", "u = where(▸y = «0.5¦1», 1, 0)"),
    Case("reversed-bounds", "domain: {x: ▸[«1, 0¦0, 1»], t: [0, 1]}"),
    Case("reversed-bounds", "parameters: {a: {range: ▸[1, «1¦2»]}}\nequations: [u_t = a]"),
    Case(
        "reversed-bounds", "unknowns: {a: {guess: 1, bounds: ▸[«2, 0¦0, 2»]}}\nequations: [u_t = a]"
    ),
    shape("invalid-shape", "{▸disk: {center: [0.5, 0.5], radius: «-¦»0.2}}"),
    shape("invalid-shape", "{▸sphere: {center: [0.5, 0.5«, 0.5¦»], radius: 0.2}}"),
    shape("invalid-shape", "{▸polygon: [[0, 0], «[1, 1], [1, 0]¦[1, 0], [1, 1]», [0, 1]]}", "a"),
    shape("empty-region", DISK, "«a - box¦box - a»"),
    condition("invalid-place", "«boundry¦boundary»", "u = 0", "'boundary'"),
    condition("invalid-place", "▸x = 0 «and¦or» x = 1", "u = 0", "or"),
    condition("invalid-place", "▸x = «y¦1/2»", "u = 0", "geometry"),
    condition("invalid-place", "boundary and ▸not x «=¦>» 0.5", "u = 0"),
    Case("invalid-data", "data: {d: {file: «empty¦good».csv}}"),
    Case("missing-column", "data: {d: {file: «timeless¦good».csv}}", "'t'"),
    Case("missing-column", "data: {d: {file: good.csv, columns: {u: «ru¦run»}}}", "'run'"),
    Case("no-data", "data: {d: {file: «millimetres¦good».csv}}", "units"),
    Case("no-data", "data: {d: {file: good.csv, where: ▸run = «3¦2»}}"),
    Case("missing-values", "data: {d: {file: «gap¦good».csv}}", "1 of 2"),
    Case("data-outside", "data: {d: {file: «far¦good».csv}}", "row 3"),
    Case(
        "conflicting-settings", "training: {stages: [{optimizer: «lbfgs¦adam», ▸learning_rate: 1}]}"
    ),
    Case("conflicting-settings", "network: {fourier: {coordinates: [x«¦, y»], ▸products: full}}"),
    Case("conflicting-settings", "network: {▸fourier: {harmonics: 2}}«¦\nperiodic: [x]»"),
    Case("conflicting-settings", "weighting: {scheme: «sa¦rba», ▸gamma: 0.9}"),
    Case("conflicting-settings", "expect: {▸relative_l2: 1e-3}«¦\nreference: {u: x}»"),
    Case(
        "conflicting-settings",
        "unknowns: {a: {guess: «3¦1», bounds: [0, 2]}}\nequations: [u_t = a]",
    ),
    Case("conflicting-settings", "space: ▸[x«¦, y»]"),
    Case("invalid-override", "▸", "KEY.PATH=VALUE", "training.seed« ¦=»3"),
    Case("invalid-override", "▸", "list of 1", "equations.«2¦0».weight=3"),
    Case("invalid-override", "▸", "single value", "domain.x.0«.low¦»=-1"),
]

INTERFACES = [
    equation(JUMP, "u_t = «diff(k*u_x, x)¦u_xx + k»", more=STEP),
    equation(JUMP, "u_t = «diff(k*u_x, x)¦diff(k*u_y, y)»", more=STEP),
    equation(JUMP, "u_t = ▸div(k*grad(u))", more="define: {k: 'where(«y¦t» < 0.5, 1, 2)'}"),
    equation(JUMP, "u_t = ▸diff(«sign¦abs»(x - 0.3)*u_x, x)"),
    equation(JUMP, "u_t = ▸diff(sign(x «-¦+» 0.3)*u_x, x)"),
    equation(JUMP, "u_t = ▸diff((x - 0.3)«/¦*»abs(x - 0.3)*u_x, x)"),
    equation(JUMP, "u_t = ▸diff(«sign¦sqrt»(max(x - 0.3, 0))*u, x)"),
    equation(JUMP, "u_t = ▸laplacian(min(x, «y¦y + 2»)*u)"),
    equation(JUMP, "u_t = ▸diff(«sign¦abs»(log(x + 0.5))*u, x)"),
    equation(JUMP, "u_t = ▸diff(where(x < 0.5, «1¦2*x», 1.0«1¦»)*u_x, x)"),
    equation(JUMP, "u_t = ▸diff(«where(x < 0.5, 1, 2)¦abs(u_x)»*u_x - 4e9*u*(1 + x), x)"),
    equation(JUMP, "u_t = ▸diff(where(x < 0.5, 1e-20, «2¦1»e-20)*u_x, x)"),
    equation(JUMP, "u_t = ▸diff(where((x - «0¦2».3)^2 + (y - 0.6)^2 < 1e-6, 2, 1)*u_x, x)"),
    equation(JUMP, "u_t = ▸diff(where(0.3 < «x¦t» < 0.3001 and 0.6 < y < 0.6001, 2, 1)*u_x, x)"),
    equation(
        JUMP,
        "u_t = «flux¦k»",
        more="define: {k: 'where(x < 0.5, 1, 2)', flux: '▸diff(k*u_x, x)'}\noutputs: {q: flux}",
    ),
    equation(JUMP, "u_t = ▸diff(«sign¦sqrt»(abs(x - 0.3))*sign(«x¦y» - 0.3)*u, x)"),
]
"""The first of each pair differentiates across an interface, which only some methods follow."""
