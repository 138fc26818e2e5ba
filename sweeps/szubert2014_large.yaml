# python run.py sweeps=szubert2014_large
question: Does the large network of Szubert and Jaśkowski reach 100,000 in a million games?
note: The often quoted 100,178 and 97.81% are those of one selected run, not the mean.
settings:
  pattern: szubert_large
  update: forward
  alpha: 0.0025
  alpha_unit: weight
  episodes: 1000000
seeds: 2
published:
  - source: Szubert and Jaśkowski, "Temporal difference learning of n-tuple networks for the game 2048", CIG 2014
    runs: 30
    values: {mean_score: [99916, 1290], win_2048: 0.970}
