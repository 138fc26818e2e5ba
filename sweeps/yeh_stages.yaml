# python run.py sweeps=yeh_stages
question: Do separate tables for the late game help, as in the multi-stage TD of Yeh et al.?
note: >-
  It follows arXiv:1606.07374 in its tuples, its learning rule, and in training each of three stages from boards that
  the earlier ones have reached. The paper's stages begin at 16384 and at 16384 with 8192. This study is far shorter,
  so they begin at half of that. It has none of the paper's features that are not tuples.
settings:
  pattern: default
  alpha: 0.0025
  alpha_unit: weight
  batch: 32
  moves: 700M
  phase2.moves: 400M
  phase3.moves: 400M
  keep_weights: false
grid:
  arm:
    One stage: {}
    Three stages from whole games: {stages: [8192, [8192, 4096]]}
    Three stages from late boards:
      stages: [8192, [8192, 4096]]
      phase2: {starts: 8192, start_boards: 2000}
      phase3: {starts: [8192, 4096]}
  test:
    - {eval.depth: 1, eval.games: 2000}
    - {eval.depth: 3, eval.games: 100}
seeds: 3
baseline: One stage
