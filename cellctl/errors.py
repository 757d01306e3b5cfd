"""The errors that blame the input or the cell, rather than the program."""


class InputError(Exception):
    """Bad input. The message names the place, the cause and what would be right."""


class FieldError(InputError):
    """One field of a request is wrong. The command line names it as its flag, and the console marks its input."""

    def __init__(self, field: str, problem: str, value: object = None) -> None:
        super().__init__(field, problem, value)
        self.field, self.problem, self.value = field, problem, value

    def __str__(self) -> str:
        return self.naming(self.field)

    def naming(self, label: str) -> str:
        """Word the error with the field under the label by which the user knows it."""
        return f"{label}: {self.problem}" if self.value is None else f"{label} {self.value}: {self.problem}"


class VehicleKeyError(InputError):
    """A vehicle's key is missing, or does not suit this job. Whoever knows the file adds its name."""


class NotReadyError(Exception):
    """The equipment cannot do this run now."""
