"""From records to a regular grid, with duplicates, gaps and meter faults dealt with."""
