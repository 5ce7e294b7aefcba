"""Reading, cleaning, features, splits and windows, on pandas and numpy alone."""
