"""Variants of one spec, each run with several seeds."""
