format: 1
agents: 12
time: 30
seed: 1
protocol: rules:file=swap.rules,ordered=false
start: counts:A=6,B=6
scheduler: uniform
adversary:
  - crash:rate=0.05,down=2,dist=constant,at=0
fault:
  - loss:p=0.1,at=0
  - delay:mean=0.5,dist=constant,at=10,until=20
engine: async:in-flight=8,timeout=1s,inbox=2,handshake=true,history=true
every: 1
inputs:
  swap.rules: sha256:6c9886dc48be1234579014c443d89e8feb08e7412e0582ba344dd29104c17dbe
