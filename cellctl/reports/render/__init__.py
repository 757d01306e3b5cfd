"""Documents and plots, as HTML and PDF."""
