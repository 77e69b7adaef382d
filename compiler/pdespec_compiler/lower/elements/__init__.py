"""A weak form as NGSolve's spaces and forms."""
