"""Derivatives of a solution: those of a `Solver`, and what the layers for JAX and PyTorch share."""
