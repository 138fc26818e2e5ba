# python run.py sweeps=terauchi_paper
question: Does the learner of Terauchi and Matsuzaki's paper give the score that they report for `8x6` after 1 billion moves?
note: >-
  The paper gives TC, alpha, v_init, restarts and the 10,000 test games. The rest follows its program,
  learn_double/tdplayer_VSE_symmetric2.cpp at revision 2680e1d.
settings:
  pattern: 8x6
  idea: ${study_folder}/terauchi_learner.py
  alpha: 0.5
  v_init: 320000
  restart: true
  stages: [16384]
  batch: 8
  moves: 1G
  eval.games: 10000
  keep_weights: false
seeds: 2
# The interval is 2.776 x the standard deviation over 5 runs / sqrt(5).
published:
  - source: >-
      Terauchi and Matsuzaki, "Vertical Split Encoding: Enabling Larger N-Tuples for Stronger 2048 Play",
      github.com/Terauchi01/2048_NewTypeTuple, figure plot-exp2
    runs: 5
    values: {mean_score: [95770, 1490]}
