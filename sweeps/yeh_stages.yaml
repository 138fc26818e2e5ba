# python run.py sweeps=yeh_stages
question: Do separate tables for the late game help, as in the multi-stage TD of Yeh et al.?
note: >-
  Not run at full length; about 4 hours on two cores. It follows arXiv:1606.07374 in its tuples and in
  having three stages. The budget is ours, the stages train together through a carousel, and it has none
  of the paper's features that are not tuples.
settings:
  pattern: default
  alpha: 0.0025
  alpha_unit: weight
  episodes: 5000000
  eval.depth: 3
grid:
  staging:
    - {stages: []}
    - {stages: [16384, [16384, 8192]], carousel: true}
seeds: 1
baseline: carousel=false
