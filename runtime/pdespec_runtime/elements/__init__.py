"""Solves a problem by finite elements."""
