"""Why a forecast is what it is: its parts, its members and the days that are most like it."""
