# python run.py sweeps=halving
question: Does the win rate fall under a constant alpha, and does halving alpha prevent that?
note: Students' reports on the NYCU assignment say that it can fall after about 200,000 games. They give no figures to compare with.
settings:
  pattern: default
  mode: state
  alpha: 0.1
  episodes: 500000
grid:
  schedule: [constant, halve]
seeds: 2
baseline: schedule=constant
