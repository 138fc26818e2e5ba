# python run.py sweeps=greedy_race
question: Which seed should the study greedy go on with?
note: >-
  Each seed settles early on a style of play, and some styles are better. So six seeds train the first phase
  of `greedy`, and the one with the highest test score wins.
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
  eval.downgrade_repeat: true
  eval.games: 2000
  seed: 20
seeds: 6
