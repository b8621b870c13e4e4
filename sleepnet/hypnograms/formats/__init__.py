"""One file for each format of hypnogram."""
