# data.path if it is given; else the demo set if it is installed; else a generated series.
name: auto
