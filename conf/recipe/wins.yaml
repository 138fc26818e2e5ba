# A player that nearly always reaches 2048: 100 million moves.
pattern: ranged_small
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
corner_bonus: 10  # Without it, TC tends to settle on keeping the largest tile beside a corner.
moves: 2M
phase2.corner_bonus: 0
phase2.moves: 58M
phase3:
  alpha: 1.4
  schedule: linear
  schedule.to: 0.1
  moves: 40M
