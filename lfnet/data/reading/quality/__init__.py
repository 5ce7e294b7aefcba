"""From records to a regular grid, with the step, duplicates, gaps and meter faults dealt with."""
