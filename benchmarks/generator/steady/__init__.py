"""Steady problems from physics, whose difficulty lies in their solutions."""
