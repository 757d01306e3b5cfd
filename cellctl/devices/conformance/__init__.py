"""Whether a driver keeps the interface's promises. Of its methods, only open, read and close are ever called."""

from cellctl.devices.conformance.findings import Findings
from cellctl.devices.conformance.shape import examine_class
from cellctl.devices.conformance.trial import Trial

__all__ = ["Findings", "Trial", "examine_class"]
