# For popemu sweep: what races do to counting, from none to as many as the agents can make.
agents: 50
time: 5000
every: 5
runs: 8
seed: 1
engine: async:inbox=4000,timeout=1m,history=false
vary:
  engine.in-flight: [1, 16, 32, 64, 128, 256, 1024, 4096]
