"""One file for each procedure. Their table is `cellctl.model.procedures`."""
