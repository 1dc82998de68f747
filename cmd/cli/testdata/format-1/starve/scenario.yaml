format: 1
agents: 20
time: 40.45
seed: 1
protocol: counting:preset=simulation,k=16,tau1=6,tau2=4,tau3=2,backup=20,overestimate=1,coins=random
start: fresh
scheduler: starve:bound=4
adversary:
  - crash:rate=0.02,down=15,dist=constant,at=0
fault:
  - loss:p=0.1,at=30,until=70
engine: goroutine
every: 10
