"""Road load: how it is determined and how a dyno is set to it. No I/O. Paragraphs are those of Sub-Annex 4."""
