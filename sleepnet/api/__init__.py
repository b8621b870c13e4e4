"""The public Python interface. Import its names from `sleepnet` itself."""
