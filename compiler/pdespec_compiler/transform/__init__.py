"""Rewritings of a `System` as another that has the same solution."""
