# A very strong player in about ten minutes: 500 million moves.
pattern: ranged_large
optimizer: tc
alpha: 1
schedule: steps  # A higher alpha learns sooner, but diverges until TC's weights have a history.
schedule.at: [100]
schedule.scale: [1.4]
lam: 0.4
downgrade: 4096
downgrade_gap: 128
late_starts: 0.8
rewinds: 10
corner_bonus: 30  # Without it, TC tends to settle on keeping the largest tile beside a corner.
moves: 2M
phase2:
  rewinds: 60
  corner_bonus: 0
  moves: 348M
phase3:
  alpha: 1.4
  downgrade_gap: 512  # A search plays the last moves before a new tile better if they were learned on real boards.
  schedule: linear
  moves: 150M
eval.downgrade: 16384  # Repeated down to 8192, downgrading loses games on the way to 32768.
eval.downgrade_repeat: true
