"""A model and a night go in, and probabilities come out. Nothing here trains."""
