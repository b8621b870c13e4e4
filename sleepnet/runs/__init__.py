"""Many folds: their identity, their stored results, and where they are trained.

Planning a run needs no backend.
"""
