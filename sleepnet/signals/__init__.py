"""EDF and BDF files, the choice of channels, units and signal quality."""
