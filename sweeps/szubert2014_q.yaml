# python run.py sweeps=szubert2014_q
question: Does Q-learning follow the published curves over its first 50,000 games?
settings:
  pattern: szubert_17x4
  mode: q
  update: forward
  alpha_unit: weight
grid:
  alpha: [0.001, 0.0025, 0.005, 0.0075, 0.01]
  episodes: [10000, 30000, 50000]
seeds: 5
published:
  - source: &paper Szubert and Jaśkowski, CIG 2014, Figure 9, read from its vector drawing
    where: {alpha: 0.001, episodes: 10000}
    runs: 30
    values: {mean_score: 3692}
  - {source: *paper, where: {alpha: 0.001, episodes: 30000}, runs: 30, values: {mean_score: 6499}}
  - {source: *paper, where: {alpha: 0.001, episodes: 50000}, runs: 30, values: {mean_score: 7931}}
  - {source: *paper, where: {alpha: 0.0025, episodes: 10000}, runs: 30, values: {mean_score: 5956}}
  - {source: *paper, where: {alpha: 0.0025, episodes: 30000}, runs: 30, values: {mean_score: 9358}}
  - {source: *paper, where: {alpha: 0.0025, episodes: 50000}, runs: 30, values: {mean_score: 10703}}
  - {source: *paper, where: {alpha: 0.005, episodes: 10000}, runs: 30, values: {mean_score: 8078}}
  - {source: *paper, where: {alpha: 0.005, episodes: 30000}, runs: 30, values: {mean_score: 11243}}
  - {source: *paper, where: {alpha: 0.005, episodes: 50000}, runs: 30, values: {mean_score: 12348}}
  - {source: *paper, where: {alpha: 0.0075, episodes: 10000}, runs: 30, values: {mean_score: 9358}}
  - {source: *paper, where: {alpha: 0.0075, episodes: 30000}, runs: 30, values: {mean_score: 11962}}
  - {source: *paper, where: {alpha: 0.0075, episodes: 50000}, runs: 30, values: {mean_score: 12953}}
  - {source: *paper, where: {alpha: 0.01, episodes: 10000}, runs: 30, values: {mean_score: 10125}}
  - {source: *paper, where: {alpha: 0.01, episodes: 30000}, runs: 30, values: {mean_score: 12215}}
  - {source: *paper, where: {alpha: 0.01, episodes: 50000}, runs: 30, values: {mean_score: 13826}}
