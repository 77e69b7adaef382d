"""What earlier releases wrote, and what was written against them, keeps working.

The folder of format 1 is tested with `resume`.
"""

import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

import pdespec

HERE = Path(__file__).parent


def test_a_script_written_against_the_first_manual_runs():
    runpy.run_path(HERE / "released_0_1.py")["main"]()


@pytest.mark.parametrize(
    ("name", "at", "exact"),
    [
        ("steady", {"x": 0.3, "y": 0.4}, {"u": 0.75, "slope": -0.6, "flux": -4 * np.pi, "peak": 1}),
        ("in-time", {"x": 1, "t": 0.5}, {"u": np.sin(1) / np.e**0.5, "heat": 2 / np.e**0.5}),
        ("modes", {"x": 1, "mode": 2}, {"tone": 2}),
        ("network", {"t": 0.5}, {"u": np.exp(-0.5), "dose": 1 - 1 / np.e}),
    ],
)
def test_the_second_format_opens_whole_and_resumes(command, monkeypatch, name, at, exact):
    def check():
        solution = pdespec.load_solution("run")
        assert {key: solution(**at)[key] for key in exact} == pytest.approx(exact, rel=1e-2)
        for key, value in solution.outputs.items():
            if key in exact:  # What was stored is what the stored solution gives today.
                assert solution.evaluate(key, **{"mode": 1} if "mode" in at else {}) == (
                    pytest.approx(value, rel=1e-6)
                )
        return solution.result

    monkeypatch.setattr("pdespec.views.write_views", lambda *_: None)
    shutil.copytree(HERE / "format-2" / name, "run")
    before = check()
    Path("run/weights.npz").unlink()
    assert command("resume", "run", "--max-time", 100).status == 0
    after = check()
    assert (before.format, after.method) == (2, before.method)
    assert after.steps >= before.steps
