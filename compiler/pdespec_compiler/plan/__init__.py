"""Stage 4: the choice of method, and that method's plan."""
