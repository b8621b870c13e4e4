"""Datasets differ only in how they produce nights and folds."""
