# A strong player in about a minute: 60 million moves.
pattern: ranged_medium
optimizer: tc
alpha: 1
schedule: steps  # A higher alpha learns sooner, but diverges until TC's weights have a history.
schedule.at: [100]
schedule.scale: [1.4]
lam: 0.4
downgrade: 2048
downgrade_gap: 256
late_starts: 0.8
rewinds: 20
corner_bonus: 100  # Without it, TC tends to settle on keeping the largest tile beside a corner.
moves: 24M
phase2:
  alpha: 1.4
  schedule: linear
  moves: 36M
