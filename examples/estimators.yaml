# For popemu sweep: six estimators of log2 n side by side, under six disturbances.
agents: 1000
time: 1500
runs: 4
seed: 1
vary:
  protocol: [counting, doty-eftekhari, steady, census, averaging, extrema]
  adversary:
    - none
    - resize:at=500,to=50
    - replace:rate=0.05,at=500
    - replace:rate=0.2,at=500
    - crash:rate=0.002,down=100,at=500
    - stuck:count=3,at=500
