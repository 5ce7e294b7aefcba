"""The weather as each origin knew it."""
