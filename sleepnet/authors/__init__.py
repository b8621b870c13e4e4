"""The outputs and filter banks that the papers' authors stored, and our folds beside theirs."""
