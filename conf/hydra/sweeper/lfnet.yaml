_target_: hydra_plugins.lfnet_sweeper.GridSweeper
grids: true # false: several values are only for a search to choose from
