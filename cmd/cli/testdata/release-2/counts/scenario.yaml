format: 1
agents: 1000000
time: 3
seed: 1
protocol: rules:file=approximate-majority.rules,ordered=false
start: counts:A=55%,B=45%
scheduler: uniform
adversary:
  - replace:rate=0.05,at=0
  - resize:at=4.5,to=2000000,pick=random
fault:
  - loss:p=0.1,at=0
engine: counts
every: 1
histogram:
  - state
inputs:
  approximate-majority.rules: sha256:ca5af101a1cbfa5ea242c60f8c42733c69255c9c34a27a11cddd9afe481c2619
