"""Stage 3: classify conditions, check the problem, find its scales."""
