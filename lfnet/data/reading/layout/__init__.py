"""Where in a table the header and the data lie, and which way they run."""
