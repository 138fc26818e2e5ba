# python run.py sweeps=ingredients
question: What does each ingredient of a strong player add in the first 40 million moves?
note: >-
  The baseline is the recipe of `strongest`, without its corner bonus and its later phases. Each other configuration
  leaves one ingredient out.
settings:
  pattern: default+5x4+01234567:2-64+456789ab:2-64+01245689a:2-32+012345689:2-32
  pattern.name: ranged
  optimizer: tc
  alpha: 1
  lam: 0.5
  restart: true
  downgrade: 16384
  late_starts: 0.2
  batch: 32
  moves: 40M
  eval.games: 500
  seed: 2
  keep_weights: false
grid:
  without:
    - {restart: true}
    - {restart: false}
    - {downgrade: null}
    - {late_starts: 0}
    - {lam: 0}
    - {optimizer: td, alpha: 0.1}
    - {pattern.name: no_4_cells, pattern: "default+01234567:2-64+456789ab:2-64+01245689a:2-32+012345689:2-32"}
    - {pattern.name: no_8_cells, pattern: "default+5x4+01245689a:2-32+012345689:2-32"}
    - {pattern.name: no_9_cells, pattern: "default+5x4+01234567:2-64+456789ab:2-64"}
seeds: 3
baseline: pattern=ranged optimizer=tc lam=0.5 restart=true downgrade=16384 late_starts=0.2
