"""The forecasts that a network has to beat: persistence, the same time last week, and a ridge regression."""
