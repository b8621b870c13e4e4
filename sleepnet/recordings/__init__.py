"""EDF and BDF files, the choice of channels, and hypnogram formats."""
