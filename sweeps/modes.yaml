# python run.py sweeps=modes
question: State or afterstate? Which mode learns better, if each is given its best rule?
settings:
  episodes: 100000
  keep_weights: false
grid:
  rule:
    - {mode: afterstate}
    - {mode: afterstate, next_move: best}
    - {mode: state}
    - {mode: state, final_board: trained}
    - {mode: state, final_board: zero}
seeds: 6
baseline: mode=afterstate next_move=played
