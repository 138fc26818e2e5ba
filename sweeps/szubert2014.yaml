# python run.py sweeps=szubert2014
question: Which of Q, state and afterstate learning is best for a small network, and at which alpha?
settings:
  pattern: szubert_17x4
  update: forward
  alpha_unit: weight
  episodes: 500000
grid:
  mode: [q, state, afterstate]
  alpha: [0.001, 0.0025, 0.005, 0.0075, 0.01]
seeds: 3
baseline: mode=afterstate alpha=0.0025
published:
  - source: &paper >-
      Szubert and Jaśkowski, "Temporal difference learning of n-tuple networks for the game 2048",
      CIG 2014, Table I
    where: {mode: q, alpha: 0.001}
    runs: 30
    values: {mean_score: [15322, 323], win_2048: [0.1672, 0.0262]}
  - source: *paper
    where: {mode: q, alpha: 0.0025}
    runs: 30
    values: {mean_score: [20453, 122], win_2048: [0.4796, 0.0058]}
  - source: *paper
    where: {mode: q, alpha: 0.005}
    runs: 30
    values: {mean_score: [20505, 163], win_2048: [0.4980, 0.0078]}
  - source: *paper
    where: {mode: q, alpha: 0.0075}
    runs: 30
    values: {mean_score: [19805, 226], win_2048: [0.4658, 0.0090]}
  - source: *paper
    where: {mode: q, alpha: 0.01}
    runs: 30
    values: {mean_score: [19314, 248], win_2048: [0.4438, 0.0103]}
  - source: *paper
    where: {mode: state, alpha: 0.001}
    runs: 30
    values: {mean_score: [44607, 973], win_2048: [0.8622, 0.0059]}
  - source: *paper
    where: {mode: state, alpha: 0.0025}
    runs: 30
    values: {mean_score: [48930, 702], win_2048: [0.8672, 0.0122]}
  - source: *paper
    where: {mode: state, alpha: 0.005}
    runs: 30
    values: {mean_score: [46839, 578], win_2048: [0.8660, 0.0120]}
  - source: *paper
    where: {mode: state, alpha: 0.0075}
    runs: 30
    values: {mean_score: [43385, 696], win_2048: [0.8253, 0.0131]}
  - source: *paper
    where: {mode: state, alpha: 0.01}
    runs: 30
    values: {mean_score: [41115, 524], win_2048: [0.8083, 0.0170]}
  - source: *paper
    where: {mode: afterstate, alpha: 0.001}
    runs: 30
    values: {mean_score: [49247, 564], win_2048: [0.8821, 0.0068]}
  - source: *paper
    where: {mode: afterstate, alpha: 0.0025}
    runs: 30
    values: {mean_score: [51321, 358], win_2048: [0.9062, 0.0051]}
  - source: *paper
    where: {mode: afterstate, alpha: 0.005}
    runs: 30
    values: {mean_score: [48940, 723], win_2048: [0.8952, 0.0089]}
  - source: *paper
    where: {mode: afterstate, alpha: 0.0075}
    runs: 30
    values: {mean_score: [46423, 620], win_2048: [0.8867, 0.0077]}
  - source: *paper
    where: {mode: afterstate, alpha: 0.01}
    runs: 30
    values: {mean_score: [43387, 542], win_2048: [0.8601, 0.0090]}
