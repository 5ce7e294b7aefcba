"""Weather from a second source, or by its issues from the load's own, joined to the load's grid on time.

`layouts` and `legend` clean a table's cells. `issue_times`, `stated_zone` and `stations` make `reports` of them.
`join` puts those on the grid by `clock` and `issues`, names them by `pairs`, and checks their `peaks`.
"""
