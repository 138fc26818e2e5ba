# python run.py sweeps=terauchi_8x6
question: Does optimistic TC on `8x6` give the score that Terauchi and Matsuzaki report after 1 billion moves?
note: >-
  The paper gives TC, alpha, v_init, restarts and the 10,000 test games. Forward updates and the stage at 16384
  follow another program in its repository. The study terauchi_paper follows the one that the paper used.
settings:
  pattern: 8x6
  optimizer: tc
  alpha: 0.5
  update: forward
  v_init: 320000
  restart: true
  stages: [16384]
  moves: 1G
  eval.games: 10000
  keep_weights: false
seeds: 3
# The interval is 2.776 x the standard deviation over 5 runs / sqrt(5).
published:
  - source: >-
      Terauchi and Matsuzaki, "Vertical Split Encoding: Enabling Larger N-Tuples for Stronger 2048 Play",
      github.com/Terauchi01/2048_NewTypeTuple, figure plot-exp2
    runs: 5
    values: {mean_score: [95770, 1490]}
