"""The settings of each network's training: one TOML file for each, and the code that reads it."""
