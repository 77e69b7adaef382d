"""YAML → checked model → SymPy system → plan → JAX residuals."""
