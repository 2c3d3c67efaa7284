"""Signal transforms."""
