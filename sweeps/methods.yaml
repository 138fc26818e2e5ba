# python run.py sweeps=methods
question: Do six learning methods give the same scores as in TDL2048+?
settings:
  pattern: 5x4
  episodes: 5000
grid:
  method:
    - {update: backward}
    - {update: forward}
    - {lam: 0.5}
    - {n_step: 5}
    - {optimizer: tc, alpha: 1}
    - {v_init: 80000}
seeds: 10
# Each interval is 2.262 x the standard deviation over 10 seeds / sqrt(10).
published:
  - source: &tdl "TDL2048+ (github.com/moporgic/TDL2048), revision a99f620, run by this project"
    where: {update: backward, lam: 0, n_step: 1, optimizer: td, v_init: 0}
    runs: 10
    values: {mean_score: [25380, 675], win_2048: 0.523}
  - source: *tdl
    where: {update: forward}
    runs: 10
    values: {mean_score: [24416, 542], win_2048: 0.486}
  - source: *tdl
    where: {lam: 0.5}
    runs: 10
    values: {mean_score: [27449, 524], win_2048: 0.616}
  - source: *tdl
    where: {n_step: 5}
    runs: 10
    values: {mean_score: [19540, 594], win_2048: 0.46}
  - source: *tdl
    where: {optimizer: tc}
    runs: 10
    values: {mean_score: [27133, 1561], win_2048: 0.625}
  - source: *tdl
    where: {v_init: 80000}
    runs: 10
    values: {mean_score: [13918, 220], win_2048: 0.085}
