"""Eigenvalue problems, in the rounds of a steady one.

A `Solved` holds every mode that was found: `u@2` is the field u of the second, and `lam@2` among
its constants is that mode's eigenvalue. There are more than the spec asks for, so that a repeated
eigenvalue is never cut in two.
"""

import numpy as np

from pdespec_compiler.parse.system import Eigenvalues
from pdespec_runtime.elements.solving import Solved

IMAGINARY = "imaginary.part"


def of_mode(name: str, number: int) -> str:
    return f"{name}@{number}"


def spectrum(solved: Solved, name: str) -> np.ndarray:
    """Ascending."""
    count = sum(key.startswith(f"{name}@") for key in solved.constants)
    return np.array([solved.constants[of_mode(name, number)] for number in range(count)])


def chosen(solved: Solved, wanted: Eigenvalues) -> list[int]:
    """The numbers of the modes that the spec asks for."""
    distances = np.hypot(spectrum(solved, wanted.name) - wanted.near, spectrum(solved, IMAGINARY))
    return sorted(np.argsort(distances, kind="stable")[: wanted.count].tolist())
