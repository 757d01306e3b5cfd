"""The error that blames the input rather than the program."""


class InputError(Exception):
    """Bad input. The message names the place, the cause and what would be right."""


class MissingKeyError(InputError):
    """A vehicle lacks a key that this job needs. Whoever knows the file adds its name."""
