# A player that nearly always reaches 2048: 100 million moves.
pattern: 012345+456789+5x4+01234567:2-32+456789ab:2-32+01245689a:2-16+012345689:2-16
pattern.name: ranged_small
optimizer: tc
alpha: 1
schedule: steps  # A higher alpha learns sooner, but diverges until TC's weights have a history.
schedule.at: [300]
schedule.scale: [1.4]
lam: 0.348
gamma: 0.999
downgrade: 2048
downgrade_gap: 256
late_starts: 0.707
batch: 32
idea: ${recipe_folder}/../../sweeps/corner_bonus.py
moves: 2M
phase2.idea: null
phase2.moves: 58M
phase3:
  alpha: 1.4
  schedule: linear
  schedule.to: 0.1
  moves: 40M
