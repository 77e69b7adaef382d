"""Stage 5: the plan's residuals as functions of arrays."""
