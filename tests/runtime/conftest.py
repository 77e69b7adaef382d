import pytest

from pdespec_compiler.driver import plan_spec
from pdespec_compiler.load import load

DECAY = {
    "domain": {"t": [0, 1]},
    "fields": ["u"],
    "equations": {"decay": "u_t = -u^2"},
    "conditions": {"start": {"at": "t = 0", "equation": "u = 1"}},
    "network": {"layers": 1, "width": 6},
    "sampling": {"points": 32},
}


@pytest.fixture
def decay():
    """Plans of u′ = −u², whose solution is 1/(1 + t), with any keys replaced."""
    return lambda **keys: plan_spec(load(DECAY | keys))
