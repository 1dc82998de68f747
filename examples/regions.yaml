# For popemu sweep: how soon two estimators notice, on ten regions, that half of 10,000 agents have gone.
agents: 1e4
time: 1000
runs: 5
seed: 1
engine: async:clock=virtual,unit=1s,timeout=1s
network: sites:file=regions.csv,loss=0.01
adversary:
  - resize:at=400,to=5000
vary:
  protocol: [counting, census]
