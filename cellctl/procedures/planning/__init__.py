"""All that is settled before anything moves."""
