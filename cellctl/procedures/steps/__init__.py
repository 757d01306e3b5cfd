"""The steps that procedures share."""
