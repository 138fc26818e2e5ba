# python run.py sweeps=batch
question: Does playing 32 games on the same weights, before learning from them, change the score?
settings:
  pattern: default
  eval.games: 5000
grid:
  batch: [1, 32]
seeds: 5
baseline: batch=1
