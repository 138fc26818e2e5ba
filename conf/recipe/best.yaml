# The best player that we know how to train: 4 billion moves, about an hour and a half.
pattern: default+5x4+01234567:2-128+456789ab:2-128+01245689a:2-32+012345689:2-32
pattern.name: ranged_128
optimizer: tc
alpha: 1
lam: 0.5
batch: 32
downgrade: 4096
downgrade_gap: 128
late_starts: 0.3
idea: ${recipe_folder}/../../sweeps/corner_bonus.py
moves: 3M
phase2: {moves: 60M, idea: null}
phase3: {moves: 2937M, alpha: 1.1, schedule: linear, schedule.to: 0.3, lam: 0.4, restart: true, late_starts: 0.2, downgrade: 16384, downgrade_gap: 512}
eval: {games: 2000, downgrade_repeat: true}
