"""Type approval and conformity of production under UN R101."""
