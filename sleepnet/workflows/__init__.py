"""From a request to a result: cross-validating, training and evaluating."""
