"""Where trials run, and the grids of runs that share those workers."""
