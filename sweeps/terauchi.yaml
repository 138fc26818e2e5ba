# python run.py sweeps=terauchi
question: On the 3x3 board, what does it cost to split 6-cell tuples into ranges of tiles?
note: >-
  The paper gives TC, v_init and the budget. Alpha 0.5 is that of its 4x4 runs, and forward updates are our choice.
settings:
  board: 3x3
  optimizer: tc
  alpha: 0.5
  update: forward
  v_init: 1200
  moves: 500M
grid:
  network:
    - pattern: 3x3_small
    - pattern: 3x3_large
    - pattern.name: split_32_64
      pattern.tuples: ["012345:2-32", "012345:64-1024", "012346:2-32", "012346:64-1024"]
    - pattern.name: split_64_128
      pattern.tuples: ["012345:2-64", "012345:128-1024", "012346:2-64", "012346:128-1024"]
    - pattern.name: split_16_32
      pattern.tuples: ["012345:2-16", "012345:32-1024", "012346:2-16", "012346:32-1024"]
    - pattern.name: split_in_three
      pattern.tuples: ["012345:2-16", "012345:32-128", "012345:256-1024", "012346:2-16", "012346:32-128", "012346:256-1024"]
seeds: 5
baseline: pattern=3x3_large
# Each interval is 2.262 x the standard deviation over 10 runs / sqrt(10).
published:
  - source: &paper >-
      Terauchi and Matsuzaki, "Vertical Split Encoding: Enabling Larger N-Tuples for Stronger 2048 Play",
      github.com/Terauchi01/2048_NewTypeTuple
    where: {pattern: 3x3_small}
    runs: 10
    values: {mean_score: [3226.0, 101.1]}
  - source: *paper
    where: {pattern: 3x3_large}
    runs: 10
    values: {mean_score: [4610.2, 58.0]}
  - source: *paper
    where: {pattern: split_32_64}
    runs: 10
    values: {mean_score: [4621.1, 59.7]}
  - source: *paper
    where: {pattern: split_64_128}
    runs: 10
    values: {mean_score: [4557.3, 53.3]}
  - source: *paper
    where: {pattern: split_16_32}
    runs: 10
    values: {mean_score: [4441.4, 69.2]}
  - source: *paper
    where: {pattern: split_in_three}
    runs: 10
    values: {mean_score: [4390.9, 79.8]}
