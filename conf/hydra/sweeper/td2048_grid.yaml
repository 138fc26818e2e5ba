_target_: hydra_plugins.td2048_plugin.GridSweeper
params: null
