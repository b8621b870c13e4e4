"""Voting, metrics, paired tests and sleep statistics."""

from sleepnet.evaluation.voting import vote

__all__ = ["vote"]
