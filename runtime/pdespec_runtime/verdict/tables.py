"""Whether a solution stays within the tables that are functions of its fields."""

from collections.abc import Iterator, Sequence

import numpy as np

from pdespec_compiler.geometry import INTERIOR
from pdespec_compiler.parse.system import TableRange
from pdespec_compiler.symbolic.symbols import jet
from pdespec_runtime.approximation import Approximation

_POINTS = 4096
_SLACK = 1e-3
"""Of a table's range: a field that is held at one of its ends may pass it by its own error."""


def beyond_tables(tables: Sequence[TableRange], approximation: Approximation) -> Iterator[str]:
    domain, rng = approximation.domain, np.random.default_rng(2)
    for table in tables:
        points = [domain.draw(INTERIOR, _POINTS, rng), domain.draw_near_boundary(_POINTS, rng)]
        values = approximation.values([jet(table.field)], np.vstack(points))
        low, high, slack = np.nanmin(values), np.nanmax(values), _SLACK * (table.high - table.low)
        if low < table.low - slack or high > table.high + slack:
            yield (
                f"{table.field} goes from {low:.4g} to {high:.4g}, but the table {table.table!r}"
                f" covers only {table.low:.4g} to {table.high:.4g}, and was held at its ends"
            )
