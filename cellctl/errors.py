"""The errors that blame the input or the cell, rather than the program."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager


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


class FieldsError(InputError):
    """Several fields do not go together, or the remedy lies in another field.

    The template has `{field}` for each of them. A name that is among `values` stands for that value.
    """

    def __init__(self, template: str, /, **values: object) -> None:
        super().__init__(template)
        self.template, self.values = template, values
        self.sources: list[object] = []  # the files that are named before it

    def __str__(self) -> str:
        return self.naming(str)

    def naming(self, label_of: Callable[[str], str]) -> str:
        """Word the error with each field under the label by which the user knows it."""
        text = re.sub(r"\{(\w+)\}", lambda name: str(self.values.get(name[1], label_of(name[1]))), self.template)
        return ": ".join([*map(str, self.sources), text])


class VehicleKeyError(InputError):
    """A vehicle's key is missing, or does not suit this job. Whoever knows the file adds its name."""


class NotReadyError(Exception):
    """The equipment cannot do this run now."""


@contextmanager
def naming_source(source: object) -> Iterator[None]:
    """Put a file's name before the complaints of code that knows only its data. A field in them stays a field."""
    try:
        yield
    except FieldError as error:
        reworded = FieldsError("{" + error.field + "}{rest}", rest=error.naming(""))
        reworded.sources.append(source)
        raise reworded from None
    except FieldsError as error:
        error.sources.insert(0, source)
        raise
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
