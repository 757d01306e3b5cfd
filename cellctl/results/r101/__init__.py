"""UN R101's calculations, on the NEDC."""
