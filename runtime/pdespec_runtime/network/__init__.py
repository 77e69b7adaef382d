"""Trains a physics-informed network."""
