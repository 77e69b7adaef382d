"""Bounds on the size of a spec, well above real use. docs/expressions.md states them."""

FILE_BYTES = 1_000_000
NESTING = 20
"""Of lists and mappings."""
VALUES = 50_000
"""In a spec, once its aliases are expanded."""
COORDINATES = 200
SHAPES = 400
VERTICES = 2000
EXPRESSION_CHARACTERS = 100_000
EXPRESSION_DEPTH = 100
"""Of operations inside operations."""
EXPRESSION_SIZE = 200_000
"""Numbers, names and operations, once definitions and derivatives are expanded."""
NESTED_CHOICES = 5
"""Piecewise values inside one comparison, which is expanded into every combination."""
MAGNITUDE = 1e50
"""Of bounds, shapes, scales and guesses, whose powers must not overflow."""
EXPONENT = 1000
DERIVATIVE_ORDER = 12
TERMS = 1000
"""Of a `sum`, or of sums inside each other together."""
BESSEL_ORDER = 20
TABLE_PIECES = 256
"""Of a table with `interpolation: nearest`, once equal neighbours are joined."""
EIGENVALUES = 200
ALGEBRA_SECONDS = 20
"""Processor time for expanding all of a spec's expressions."""
ERRORS = 100
"""After this many, the rest of a spec is not looked at."""
