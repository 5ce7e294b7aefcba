# search.workers and search.scheduler say where the runs go.
_target_: hydra_plugins.lfnet_launcher.DaskLauncher
