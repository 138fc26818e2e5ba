# python run.py sweeps=lab2026
question: What do the two modes score in the NYCU assignment of 2026, where 30% of new tiles are fours?
note: The published values are one student's, from one seed and 1,000 test games.
settings:
  four_probability: 0.3
  episodes: 100000
grid:
  rule:
    - {mode: afterstate, next_move: best}
    - {mode: state, final_board: zero}
seeds: 5
baseline: mode=afterstate
published:
  - source: &student "github.com/anthonyqwo/NYCU-RL-Lab1, revision 7cdb7ff"
    where: {mode: afterstate}
    values: {mean_score: 41554, win_2048: 0.767}
  - source: *student
    where: {mode: state}
    values: {mean_score: 39825, win_2048: 0.791}
