"""What a number that vanishes is measured against."""

import pytest

from pdespec_compiler.load import load
from pdespec_compiler.parse import parse
from pdespec_runtime.verdict.magnitude import magnitude


@pytest.mark.parametrize("span", [1e-6, 1, 3600])
def test_an_integral_over_space_does_not_grow_with_the_span_of_time(span):
    spec = {
        "domain": {"x": [0, 2], "t": [0, span]},
        "fields": ["u"],
        "equations": ["u_t = u_xx"],
        "conditions": [{"at": at, "equation": "u = 1"} for at in ("t = 0", "boundary")],
        "outputs": {"mass": f"integral(u(t = {span}))"},
    }
    system = parse(load(spec))
    assert magnitude(system.numbers["mass"], system.domain, {"u": 3}) == pytest.approx(6)
