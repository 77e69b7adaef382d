"""A network's plan as functions of JAX arrays."""
