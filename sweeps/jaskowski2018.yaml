# python run.py sweeps=jaskowski2018
question: How strong is Jaśkowski's final player, with TC, stages, promotion, a carousel and redundant tuples?
note: >-
  Not run at full length; about 8 hours on two cores, and 17 GB of memory. It has the methods of
  arXiv:1604.05085. The stages and the redundant tuples are those of configs/tciaig-2048/4wp_42-33-4-22-3_tcl-0.5-1_cs.properties
  in github.com/wjaskowski/mastering-2048. The budget is our choice.
settings:
  pattern.name: 5x6_redundant
  pattern.tuples: ["012345", "456789", "89abcd", "012456", "45689a", "0123", "4567", "0145", "1256", "569a", "012", "456"]
  optimizer: tc
  alpha: 1
  lam: 0.5
  update: forward
  horizon: 4  # His horizon of 3 sums four errors.
  stages: [4096, 8192, 12288, 16384, 20480, 24576, 28672, 32768, 36864, 40960, 45056, 49152, 53248, 57344, 61440]
  promotion: true
  carousel: true
  moves: 40G
  threads: 2
grid:
  eval.depth: [1, 3]
seeds: 1
published:
  - source: &readme "github.com/aszczepanski/2048, README"
    where: {eval.depth: 1}
    values: {mean_score: 324710}
  - source: *readme
    where: {eval.depth: 3}
    values: {mean_score: 511759}
