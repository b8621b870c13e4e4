"""A recording cut into epochs: the choice of its leads, their faults, and the `Night`."""
