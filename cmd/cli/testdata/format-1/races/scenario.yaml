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
  - delay:mean=0.5,dist=constant,at=10,until=20
  - loss:p=0.1,at=0
engine: async:in-flight=8,timeout=1s,inbox=2,handshake=false,history=true
every: 1
inputs:
  swap.rules: sha256:20467b03c657c2ce1f6863e3cca8f74d05e367a007bcd619f8ffaf19293c7779
