# A strong player in about a minute: 60 million moves.
pattern: ranged_small
optimizer: tc
alpha: 1
schedule: steps  # A higher alpha learns sooner, but diverges until TC's weights have a history.
schedule.at: [300]
schedule.scale: [1.4]
lam: 0.4
downgrade: 2048
downgrade_gap: 256
late_starts: 0.8
batch: 32
corner_bonus: 10  # Without it, TC tends to settle on keeping the largest tile beside a corner.
moves: 2M
phase2.corner_bonus: 0
phase2.moves: 58M
