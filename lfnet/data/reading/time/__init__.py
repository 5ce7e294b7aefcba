"""From time columns to instants: forms, zones, clock changes and the step."""
