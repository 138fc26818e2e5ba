# python run.py sweeps=strong
question: How strong a player can two cores train in 30 minutes?
note: >-
  The study `strongest` trains a better greedy player with less work.
  The network is 8x6 plus two rows and three squares, which are redundant. It learns by backward TC(0.5) with
  restarts. The published values come from other recipes, and are given only for comparison.
settings:
  pattern.name: 8x6_redundant
  pattern.tuples: ["012456", "456789", "012345", "234569", "01259a", "345678", "134567", "01489a",
                   "0123", "4567", "0145", "1256", "569a"]
  optimizer: tc
  alpha: 1
  lam: 0.5
  restart: true
  moves: 2G
  threads: 2
grid:
  test:
    - {eval.depth: 1, eval.games: 1000}
    - {eval.depth: 3, eval.games: 100}
seeds: 1
published:
  - source: "github.com/SamJacklin/deep2048: 8x6, TC, 200,000 games"
    where: {eval.depth: 1}
    values: {mean_score: 205447}
  - source: "github.com/ziap/2048-tdl: the default network, TC(0.5) with restarts, 1,000,000 games"
    where: {eval.depth: 3}
    values: {mean_score: 419479}
