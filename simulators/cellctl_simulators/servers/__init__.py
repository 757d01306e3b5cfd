"""Each model's wire protocol."""
