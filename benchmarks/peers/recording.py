"""Inside a peer's process: its task, its clock, and its errors as it goes."""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from benchmarks.peers.problems import PROBLEMS

_EVERY = 2.0


def worst_error(fields: tuple[str, ...], found: np.ndarray, truth: np.ndarray) -> float:
    """The largest relative L2 error of a column. A pressure is compared less its mean."""
    level = np.array([field == "p" for field in fields])
    found, truth = (values - level * values.mean(axis=0) for values in (found, truth))
    return float(np.max(np.linalg.norm(found - truth, axis=0) / np.linalg.norm(truth, axis=0)))


class Recorder:
    """Reads the task in the folder that is the first argument. Scoring is off the clock."""

    def __init__(self) -> None:
        self._started = time.monotonic() - time.process_time()
        folder = Path(sys.argv[1])
        task = json.loads((folder / "task.json").read_text())
        self.problem, self.settings = PROBLEMS[task["problem"]], SimpleNamespace(**task["settings"])
        self.name, self.seed, self._limit = task["problem"], task["seed"], task["seconds"]
        self._curve = folder / "curve.json"
        with np.load(folder / "truth.npz") as truth:
            self.points, self._truth = truth["points"], truth["values"]
        self._readings: list[tuple[float, float]] = []
        self._due = 0.0

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def is_over(self) -> bool:
        return self.seconds >= self._limit

    def note(self, predict: Callable[[], np.ndarray]) -> None:
        """Score the values at `points`, if a reading is due."""
        seconds = self.seconds
        if seconds >= min(self._due, self._limit):
            error = worst_error(self.problem.fields, np.asarray(predict()), self._truth)
            self._readings.append((seconds, error))
            self._curve.write_text(json.dumps(self._readings))
            self._started, self._due = time.monotonic() - seconds, seconds + _EVERY
