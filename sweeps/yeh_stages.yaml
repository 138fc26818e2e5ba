# python run.py sweeps=yeh_stages
question: Do separate tables for the late game help, as in the multi-stage TD of Yeh et al.?
note: >-
  It follows arXiv:1606.07374 in its tuples and its learning rule. As there, the first stage learns from whole games,
  and each further stage from boards that the earlier ones have reached. The paper's stages begin at 16384 and at 16384
  with 8192. This study is far shorter, so they begin at half of that. It has none of the paper's features that are not
  tuples. The arm with promotion is our addition.
settings:
  pattern: default
  alpha: 0.0025
  alpha_unit: weight
  batch: 32
  moves: 2000M
  phase2.moves: 1200M
  phase3.moves: 800M
  keep_weights: false
grid:
  arm:
    One stage: {}
    Three stages:
      phase2: {stages: [8192], starts: 8192}
      phase3: {stages: [8192, [8192, 4096]], starts: [8192, 4096]}
    Three stages with promotion:
      phase2: {stages: [8192], starts: 8192, promotion: true}
      phase3: {stages: [8192, [8192, 4096]], starts: [8192, 4096]}
  test:
    - {eval.depth: 1, eval.games: 2000}
    - {eval.depth: 3, eval.games: 100}
seeds: 3
baseline: One stage
