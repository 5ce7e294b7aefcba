"""The inputs beside the load: weather, calendar, and which of them a model reads."""
