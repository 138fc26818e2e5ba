# python run.py sweeps=guei2022
question: How strong is the optimistic TD+TC player of Guei, Chen and Wu?
note: >-
  Not run at full length; about 8 days on two cores. As in TDL2048+, the first 90% of the games use TD and the
  rest TC. The budget and the schedule are our choices, and the two stages train together.
# Four phases would learn the same weights, but episodes=N could then not shorten the study.
settings:
  pattern: 8x6
  update: forward
  v_init: 320000
  episodes: 100M
  schedule: steps
  schedule.at: [50M, 75M]
  schedule.scale: [0.1, 0.01]
  tc_after: 90M
  stages: [16384]
  promotion: true
  threads: 2
  eval.downgrade: 32768
grid:
  eval.depth: [1, 3]
seeds: 1
published:
  - source: &readme "github.com/moporgic/TDL2048, README"
    where: {eval.depth: 1}
    values: {mean_score: 412785}
  - source: *readme
    where: {eval.depth: 3}
    values: {mean_score: 563316}
