# For popemu sweep: three estimators of log2 n where each agent knows only 20 others.
agents: 1000
time: 800
runs: 4
seed: 1
scheduler: overlay:view=20,heal=2,swap=8
vary:
  protocol: [counting, census, averaging]
  adversary:
    - none
    - replace:rate=0.01,at=200
    - replace:rate=0.05,at=200
    - resize:at=200,to=500
    - resize:at=200,to=50
