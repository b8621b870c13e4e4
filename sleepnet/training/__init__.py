"""Recipes, runs, input pipelines, one fold and many. Planning a run needs no TensorFlow."""
