"""Pictures as PNG bytes. They use no pyplot, so a caller's figures and backend are left alone."""
