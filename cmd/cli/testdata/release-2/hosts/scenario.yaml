format: 1
agents: 16
time: 30
seed: 1
protocol: census:length=5
start: fresh
scheduler: uniform
adversary:
  - replace:rate=0.02,at=0
engine: async:in-flight=8,timeout=1s,inbox=8,handshake=true,hosts=2,history=true
every: 1
