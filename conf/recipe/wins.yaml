# A player that nearly always reaches 2048: 100 million moves.
pattern: 012345+456789+5x4+01234567:2-32+456789ab:2-32+01245689a:2-16+012345689:2-16
pattern.name: ranged_small
optimizer: tc
alpha: 1
lam: 0.5
batch: 32
downgrade: 2048
downgrade_gap: 128
idea: ${recipe_folder}/../../sweeps/corner_bonus.py
moves: 2M
phase2: {moves: 98M, idea: null, schedule: linear, schedule.to: 0.1}
