"""From time columns to instants: forms, zones and clock changes."""
