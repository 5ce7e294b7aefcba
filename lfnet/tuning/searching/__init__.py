"""A search from start to finish. The folder cannot be called `search`, which is the function."""
