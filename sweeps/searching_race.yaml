# python run.py sweeps=searching_race
question: Which seed should the study searching go on with?
note: >-
  Each seed settles early on a style of play, and some styles are better. So six seeds train the first phase
  of `searching`, and the one with the highest test score wins.
settings:
  pattern: 8x6+5x4
  pattern.name: 8x6_redundant
  optimizer: tc
  alpha: 1
  lam: 0.5
  restart: true
  batch: 32
  moves: 50M
  eval.games: 2000
  seed: 30
seeds: 6
