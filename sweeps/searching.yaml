# python run.py sweeps=searching
question: How strong a player can one core train, for a search of three moves?
note: >-
  The network is `8x6` and the redundant 4-cell tuples of `5x4`. It learns by backward TC(0.5) with restarts. After
  1.5 billion moves it also practises late starts, and for the last 400 million alpha falls from 1 to 0.1.
  Only test games downgrade a board, from 32768 on.
settings:
  pattern: 8x6+5x4
  pattern.name: 8x6_redundant
  optimizer: tc
  alpha: 1
  lam: 0.5
  restart: true
  batch: 32
  moves: 50M
  seed: 35  # It won the study searching_race, whose runs are this first phase.
  phase2.moves: 1450M
  phase3.moves: 1300M
  phase3.late_starts: 0.3
  phase4.moves: 400M
  phase4.alpha: 0.1
  phase4.late_starts: 0.1
  eval.downgrade: 32768
grid:
  test:
    - {eval.depth: 1, eval.games: 10000}
    - {eval.depth: 3, eval.games: 300}
seeds: 1
