# python run.py sweeps=stronger
question: How strong a player do 2 billion moves give?
note: >-
  The study `strongest` trains a better greedy player with less work.
  The network is `default`, the redundant 4-cell tuples of `5x4`, and four tuples of 8 or 9 cells that tell apart only
  small tiles. It learns by backward TC(0.5) with restarts, late starts, and downgrading from 16384. Test games downgrade a board repeatedly.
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
  moves: 2G
  eval.games: 10000
  eval.downgrade_repeat: true
  seed: 2  # The trials that chose the recipe had seeds 0, 1 and 100.
seeds: 1
