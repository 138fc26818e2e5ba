# python run.py sweeps=ingredients
question: What does each ingredient add to the recipe quick?
settings: {recipe: quick, moves: 20M, seed: 100, keep_weights: false}
grid:
  arm:
    Full recipe: {}
    No rewinds: {rewinds: 0}
    No late starts: {late_starts: 0}
    No downgrading: {downgrade: null}
    No corner bonus: {corner_bonus: 0}
    No lambda: {lam: 0}
    TD in place of TC: {optimizer: td, alpha: 0.1}
    No large tuples: {pattern: "012345+456789+5x4"}
seeds: 6
baseline: Full recipe
