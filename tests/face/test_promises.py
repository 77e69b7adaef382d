"""What earlier releases wrote, and what was written against them, keeps working."""

import runpy
from pathlib import Path

HERE = Path(__file__).parent


def test_a_script_written_against_the_first_manual_runs():
    runpy.run_path(HERE / "released_0_1.py")["main"]()
