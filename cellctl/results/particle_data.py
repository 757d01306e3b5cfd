"""What a hand-off holds of particles."""

from cellctl.model import Model


class ParticleCount(Model):
    """Over one phase."""


class ParticulateSample(Model):
    """One cycle's filter."""
