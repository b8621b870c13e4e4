"""A researcher's own model: its function, its loss, its fingerprint and its runs."""
