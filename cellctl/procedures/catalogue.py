"""The procedures, by the names that `cellctl run` takes."""

from cellctl.control.conduct import Procedure
from cellctl.procedures.drive import drive
from cellctl.procedures.type1 import type1

PROCEDURES: dict[str, Procedure] = {"type1": type1, "drive": drive}
