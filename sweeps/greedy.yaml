# python run.py sweeps=greedy
question: How strong a player can one core train, for play without search?
note: >-
  The network is `default`, the redundant 4-cell tuples of `5x4`, and four tuples of 8 or 9 cells that tell apart only
  small tiles. It learns by backward TC(0.5) with restarts, late starts, and downgrading from 16384. Alpha is 1 for
  1.5 billion moves, 0.3 for a billion, and 0.1 for the last 600 million.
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
  moves: 50M
  seed: 20  # It won the study greedy_race, whose runs are this first phase.
  phase2.moves: 1450M
  phase3.moves: 1G
  phase3.alpha: 0.3
  phase4.moves: 600M
  phase4.alpha: 0.1
  eval.games: 10000
  eval.downgrade_repeat: true
seeds: 1
