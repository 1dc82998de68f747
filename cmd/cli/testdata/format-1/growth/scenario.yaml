format: 1
agents: 30
time: 420
seed: 1
protocol: counting:preset=simulation,k=16,tau1=6,tau2=4,tau3=2,backup=20,overestimate=1,coins=random
start: fresh
scheduler: uniform
adversary:
  - resize:at=400,to=300,pick=random
engine: goroutine
every: 20
band: 3,9
histogram:
  - max
