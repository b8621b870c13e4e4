"""One package for each paper, with a script for each table or figure."""
