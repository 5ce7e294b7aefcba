# A generated year of hourly load.
name: synthetic
