"""What the columns hold: numbers, the load, and the names of series."""
