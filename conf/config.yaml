defaults:
  - _self_
  - pattern: default
  - schedule: constant
  - override hydra/launcher: td2048_ray
  - override hydra/sweeper: td2048_grid
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

# The network
pattern:                # A preset, chosen with pattern=NAME
  name: null            # Its label in reports; null is the preset's name
  tuples: []            # Tuples of 1 to 7 cells: [[0,1,2,3],[4,5,6,7]], or quoted hex ['0123','4567']
  symmetric: true       # Read each tuple in all 8 rotations and reflections
mode: afterstate        # What is valued: afterstate, state or q
v_init: 0.0             # The value of every board before training
init: null              # A run or weight file to start from
stages: []              # Tiles that open further stages: [16384, [16384, 8192]]
promotion: false        # A stage's weights start from those of the stage before

# Learning
alpha: 0.1              # The learning rate
alpha_unit: board       # board: each of the m weights read moves by alpha/m; weight: by alpha
schedule:               # How alpha changes, chosen with schedule=NAME
  kind: constant        # Set by that choice
  every: null           # halve: games between halvings
  at: null              # steps: the games after which alpha changes
  scale: null           # steps: the factor on alpha from each of them on
  to: null              # linear: the share of alpha that is left at the end
update: backward        # backward, after each game; or forward, after each move
lam: 0.0                # Lambda of TD(lambda), from 0 to 1
horizon: 5              # Steps after which a forward lambda-return is cut off
n_step: 1               # n of n-step TD
optimizer: td           # td, or tc for temporal coherence (usually with alpha=1)
tc_after: null          # Switch from td to tc after this many games
tc_alpha: 1.0           # Alpha after that switch
restart: false          # After each game, play on from its middle board
carousel: false         # After each game, play one from the start of each later stage

# The run
episodes: 100000        # Training games; 1e6, 100_000 and 100k are all accepted
moves: null             # A budget of training moves, in place of episodes
seed: 0                 # Decides every spawn
four_probability: 0.1   # The chance that a new tile is a 4
threads: 1              # Threads that train the one network; above 1, not bit-reproducible
eval:                   # Tests
  games: 1000           # Test games on frozen weights
  depth: 1              # Expectimax depth in test games; 1 is greedy
  downgrade: null       # In test games, downgrade boards from this tile on
  every: null           # Also test after every so many training games

# Running it; none of these changes a result
out: results            # Runs go to OUT/runs, reports to OUT/sweeps
workers: null           # Runs at a time; null is as many as the usable cores allow
keep_weights: true      # false keeps only the game records
checkpoint_seconds: 60  # The least time between checkpoints
dry_run: false          # Print the plan and stop
sweeps: null            # A study to run: its name, or a YAML file
baseline: null          # What the report compares with, such as "pattern=default alpha=0.1"
ray:                    # Sweeps only
  address: null         # HOST:PORT of a Ray cluster to join; null starts a private one
  retries: 2            # How often a run is started again after its worker died

# Hydra itself writes nothing: td2048 keeps its own folders.
hydra:
  output_subdir: null
  run:
    dir: .
  sweep:
    dir: ${out}/sweeps/${now:%Y-%m-%d_%H-%M-%S}
    subdir: .
