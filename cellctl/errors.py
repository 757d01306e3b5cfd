"""The errors that blame the input or the cell, rather than the program."""


class InputError(Exception):
    """Bad input. The message names the place, the cause and what would be right."""


class VehicleKeyError(InputError):
    """A vehicle's key is missing, or does not suit this job. Whoever knows the file adds its name."""


class NotReadyError(Exception):
    """The equipment cannot do this run now."""
