"""Spectral solves of the four problems. Each takes a resolution, and gives values at points."""

import numpy as np
from numpy.polynomial import chebyshev
from scipy import fft
from scipy.linalg import solve_sylvester

from benchmarks.peers.problems import PI, PROBLEMS
from benchmarks.references import periodic


def helmholtz(points: np.ndarray, size: int) -> np.ndarray:
    """Chebyshev collocation."""
    x = chebyshev.chebpts2(size)
    second = np.linalg.matrix_power(_derivative(x), 2)[1:-1, 1:-1]
    source = (1 - 17 * PI**2) * np.outer(np.sin(PI * x), np.sin(4 * PI * x))[1:-1, 1:-1]
    u = solve_sylvester(second + np.eye(size - 2), second.T, source)
    return _polynomial(x, np.pad(u, 1), points)[:, None]


def burgers(points: np.ndarray, size: int) -> np.ndarray:
    """A Fourier method: the solution is odd, so it is periodic."""
    slope = 1j * PI * fft.fftfreq(size, 1 / size)
    return _marched(
        points, size, lambda x: -np.sin(PI * x), 0.01 / PI,
        lambda u: fft.ifft(-slope * fft.fft(u * u / 2)), size * 2,
    )  # fmt: skip


def allen_cahn(points: np.ndarray, size: int) -> np.ndarray:
    """A Fourier method."""
    return _marched(
        points, size, lambda x: x**2 * np.cos(PI * x), 1e-4, lambda u: 5 * u * (1 - u * u), 1000
    )


def kovasznay(points: np.ndarray, size: int) -> np.ndarray:
    """Chebyshev collocation and Newton's method, with the pressure two degrees lower."""
    problem, nodes = PROBLEMS["kovasznay"], chebyshev.chebpts2(size)
    low, half = np.array(problem.low), np.subtract(problem.high, problem.low) / 2
    grid = low + half * (1 + np.stack(np.meshgrid(nodes, nodes, indexing="ij"), axis=-1))
    u, v, _ = (f.ravel() for f in problem.constrained(np, grid, np.zeros((size, size, 3))))
    inner = np.pad(np.ones((size - 2, size - 2), bool), 1).ravel()

    def partials(nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        d, same = _derivative(nodes), np.eye(len(nodes))
        return np.kron(d, same) / half[0], np.kron(same, d) / half[1]

    (dx, dy), (px, py), p = partials(nodes), partials(nodes[1:-1]), np.zeros(inner.sum())
    viscous, mean = (dx @ dx + dy @ dy) / 40, np.full((len(p), len(p)), 1 / len(p))
    for _ in range(6):
        carried = u[:, None] * dx + v[:, None] * dy - viscous
        blocks = [
            [carried + np.diag(dx @ u), np.diag(dy @ u)],
            [np.diag(dx @ v), carried + np.diag(dy @ v)],
            [dx, dy],
        ]
        matrix = [
            [*(block[inner][:, inner] for block in pair), last]
            for pair, last in zip(blocks, (px, py, mean), strict=True)
        ]
        residual = [
            (carried @ u)[inner] + px @ p,
            (carried @ v)[inner] + py @ p,
            (dx @ u + dy @ v)[inner] + mean @ p,
        ]
        du, dv, dp = np.linalg.solve(np.block(matrix), np.concatenate(residual)).reshape(3, -1)
        u[inner], v[inner], p = u[inner] - du, v[inner] - dv, p - dp
    unit, fields = (points - low) / half - 1, ((nodes, u), (nodes, v), (nodes[1:-1], p))
    return np.column_stack([_polynomial(x, f.reshape(len(x), -1), unit) for x, f in fields])


def _basis(at: np.ndarray, nodes: np.ndarray, order: int = 0) -> np.ndarray:
    """From values at the nodes to a derivative of their polynomial."""
    coefficients = np.linalg.inv(chebyshev.chebvander(nodes, len(nodes) - 1))
    return chebyshev.chebvander(at, len(nodes) - 1 - order) @ chebyshev.chebder(coefficients, order)


def _derivative(nodes: np.ndarray) -> np.ndarray:
    return _basis(nodes, nodes, 1)


def _polynomial(nodes: np.ndarray, values: np.ndarray, points: np.ndarray) -> np.ndarray:
    return (_basis(points[:, 0], nodes) @ values * _basis(points[:, 1], nodes)).sum(axis=1)


def _marched(points, modes, initial, diffusivity, reaction, steps) -> np.ndarray:
    """The points' times are evenly spaced from zero."""
    (t, when), (x, where) = (np.unique(column, return_inverse=True) for column in points.T)
    grid = np.linspace(-1, 1, modes, endpoint=False)
    states = periodic(grid, t, initial, diffusivity, reaction, modes, -(-steps // len(t)))
    waves = np.exp(1j * PI * np.outer(x + 1, fft.fftfreq(modes, 1 / modes)))
    values = (waves @ fft.fft(states, axis=0, norm="forward")).real
    values[:, 0] = initial(x)
    return values[where, when][:, None]
