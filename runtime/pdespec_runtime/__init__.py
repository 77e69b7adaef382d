"""Sampling, weighting, optimisers, the training loop and the run store."""
