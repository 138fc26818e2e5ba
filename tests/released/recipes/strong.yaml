# A very strong player in about ten minutes: 500 million moves.
pattern: ranged
optimizer: tc
alpha: 1
schedule: steps  # A higher alpha learns sooner, but diverges until TC's weights have a history.
schedule.at: [300]
schedule.scale: [1.4]
lam: 0.4
downgrade: 4096
downgrade_gap: 128
late_starts: 0.8
batch: 32
corner_bonus: 10  # Without it, TC tends to settle on keeping the largest tile beside a corner.
moves: 2M
phase2.corner_bonus: 0
phase2.moves: 48M
phase3:
  alpha: 1.4
  schedule: linear
  schedule.to: 0.05
  downgrade: 8192
  moves: 450M
eval.downgrade: 16384  # Repeated down to 8192, downgrading loses games on the way to 32768.
eval.downgrade_repeat: true
