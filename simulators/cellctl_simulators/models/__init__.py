"""Physics, stepped by dt. Nothing here knows the controller or the results."""
