"""Meshes of simplices as plain arrays, and polynomials on them. No NGSolve is needed."""
