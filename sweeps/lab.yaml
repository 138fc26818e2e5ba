# python run.py sweeps=lab
question: Do the extra tuples from students' reports on the NYCU assignment help, and does state learning match afterstate learning?
note: The published values are the last 1,000 training games of one run each.
settings:
  alpha: 0.1
  episodes: 100000
grid:
  mode: [afterstate, state]
  pattern: [default, cross_x, corner]
seeds: 3
baseline: pattern=default mode=afterstate
published:
  - source: &demo "github.com/moporgic/TDL2048-Demo, README"
    where: &afterstate {pattern: default, mode: afterstate}
    episode: 10000
    values: {mean_score: 22598, win_2048: 0.398}
  - source: *demo
    where: *afterstate
    episode: 100000
    values: {mean_score: 68664, win_2048: 0.912}
  - source: &tdl "TDL2048+ (github.com/moporgic/TDL2048), revision a99f620, run by this project"
    where: *afterstate
    episode: 10000
    values: {mean_score: 22150, win_2048: 0.385}
  - source: *tdl
    where: *afterstate
    episode: 100000
    values: {mean_score: 69142, win_2048: 0.919}
  - source: &logs "github.com/Sciencethebird/DLP_Lab2_2048, logs"
    where: &state {pattern: default, mode: state}
    episode: 10000
    values: {mean_score: 20197, win_2048: 0.298}
  - source: *logs
    where: *state
    episode: 100000
    values: {mean_score: 53054, win_2048: 0.833}
