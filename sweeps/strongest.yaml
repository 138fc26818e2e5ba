# python run.py sweeps=strongest
question: How strong a player does one core train overnight?
note: The seeds and the keys of the test were fixed before the first run, and no trial has used these seeds.
settings:
  recipe: best
  seed: 1000
  eval.games: 20000
seeds: 2
