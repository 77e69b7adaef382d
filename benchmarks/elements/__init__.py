"""What finite elements reach on generated problems and on the gallery."""
