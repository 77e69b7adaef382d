"""Solve PDE problems written in YAML."""
