"""An open controller for chassis-dynamometer test cells."""

import logging

__version__ = "0.2.0"

# The diagnostic log goes nowhere unless a command gives it a place.
logging.getLogger(__name__).addHandler(logging.NullHandler())
