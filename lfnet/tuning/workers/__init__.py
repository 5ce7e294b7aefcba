"""Where tasks run. Nothing here knows whether a task is a search's trial or a grid's run."""
