# python run.py sweeps=longer
question: Does longer training make the player stronger?
note: >-
  The study `strongest` trains a better greedy player with less work.
  The recipe of `stronger` for 3 billion moves. TC's sums are cleared after 50,000 games, where its score has
  levelled off.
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
  tc_reset: 50000
  moves: 3G
  threads: 2
  eval.downgrade_repeat: true
  seed: 2
grid:
  test:
    - {eval.depth: 1, eval.games: 10000}
    - {eval.depth: 3, eval.games: 300}
seeds: 1
