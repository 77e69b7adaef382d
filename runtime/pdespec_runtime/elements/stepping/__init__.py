"""Problems in time, by the method of lines. NGSolve is loaded only for one that has space."""

from pdespec_runtime.elements.stepping.passes import solve_in_time
from pdespec_runtime.elements.stepping.solution import TimeSolution

__all__ = ["TimeSolution", "solve_in_time"]
