format: 1
time: 4
seed: 1
engine: array
runs: 2
vary:
  - agents=5,6
