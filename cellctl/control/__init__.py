"""Clock, sampling, supervision, safe state and the live feed."""
