# The keys are declared in td2048/config/keys.py; `python run.py --help-all` lists them.
defaults:
  - td2048_keys
  - _self_
  - pattern: default
  - schedule: constant
  - override hydra/launcher: td2048_ray
  - override hydra/sweeper: td2048_grid
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

# Hydra itself writes nothing: td2048 keeps its own folders.
hydra:
  output_subdir: null
  callbacks:
    td2048:
      _target_: td2048.cli.run.command.Watcher
  run:
    dir: .
  sweep:
    dir: ${out}/sweeps/${now:%Y-%m-%d_%H-%M-%S}
    subdir: .
