# python run.py sweeps=lambda
question: How does lambda, from TD(0) to Monte Carlo, change what is learned in 50,000 games?
settings:
  pattern: default
  episodes: 50000
grid:
  lam: [0, 0.25, 0.5, 0.75, 1]
seeds: 3
baseline: lam=0
