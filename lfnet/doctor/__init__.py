"""The checks of `lfnet doctor`. They import what they check only once they run, since it may be broken."""
