# python run.py sweeps=deep2048
question: Does TC on `default` give the scores that deep2048 reports for five learning rates?
note: Each published value is the mean of 1,000 greedy test games of one seed.
settings:
  optimizer: tc
  update: forward
  alpha_unit: weight
  episodes: 200k
  keep_weights: false
grid:
  alpha: [0.005, 0.01, 0.02, 0.04, 0.08]
seeds: 1
published:
  - source: &screen "github.com/SamJacklin/deep2048, experiments/README.md at 03ac864, \"Network screen\""
    where: {alpha: 0.005}
    values: {mean_score: 77182, win_8192: 0.209}
  - source: *screen
    where: {alpha: 0.01}
    values: {mean_score: 106255, win_8192: 0.491}
  - source: *screen
    where: {alpha: 0.02}
    values: {mean_score: 129929, win_8192: 0.666}
  - source: *screen
    where: {alpha: 0.04}
    values: {mean_score: 149304, win_8192: 0.741}
  - source: *screen
    where: {alpha: 0.08}
    values: {mean_score: 154758, win_8192: 0.774}
