"""The vehicle efficiency labels of Australian Design Rule 81/03. No I/O."""
