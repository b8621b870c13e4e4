"""Turn the scripts in `experiments/` into trained runs, tables, figures and a report."""
