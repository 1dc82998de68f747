format: 1
agents: 12
time: 3.3
seed: 1
protocol: rules:file=chance.rules,ordered=false
start: counts:A=6,B=6
scheduler: uniform
adversary:
  - stuck:count=2,pick=random,at=1,until=6,state=current
  - replace:rate=0.1,at=0
fault:
  - loss:p=0.2,at=0
  - duplicate:p=0.3,at=0
  - delay:mean=2,dist=exponential,at=0
engine: goroutine
every: 1
inputs:
  chance.rules: sha256:aa36a42c16ad3c46a612695e85b3b9540b308d7f8cb27fee627b0860ca94425e
