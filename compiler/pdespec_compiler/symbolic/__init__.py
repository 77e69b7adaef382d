"""What expressions are made of, and their derivatives and values."""
