defaults:
  - _self_
  - pattern: default
  - schedule: constant
  - /hydra/td2048@hydra
  - override hydra/launcher: td2048_ray
  - override hydra/sweeper: td2048_grid
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

# The network
pattern:
  name: ${hydra:runtime.choices.pattern}  # Its label in reports
  symmetric: true       # Read each tuple in all 8 rotations and reflections
mode: afterstate        # What is valued: afterstate, state or q
v_init: 0.0             # The value of every board before training
init: null              # A run or weight file to start from
stages: []              # Tiles that open further stages: [16384, [16384, 8192]]
promotion: false        # A stage's weights start from those of the stage before

# Learning
alpha: 0.1              # The learning rate
alpha_unit: board       # board: each of the m weights read moves by alpha/m; weight: by alpha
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
eval:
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
sweeps: null            # A study to run: a name from the list above, or a YAML file
baseline: null          # What the report compares with, such as "pattern=default alpha=0.1"
ray:
  address: null         # HOST:PORT of a Ray cluster to join; null starts a private one
  retries: 2            # How often a run is started again after its worker died
