"""An open controller for chassis-dynamometer test cells."""

__version__ = "0.1.0"
