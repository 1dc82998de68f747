format: 1
agents: 30
time: 130.5
seed: 1
protocol: steady:registers=16,preset=simulation,k=16,tau1=6,tau2=4,tau3=2,backup=20,overestimate=1
start: fresh
scheduler: regular:degree=4
adversary:
  - lifetimes:mean=200,dist=exponential,at=0
  - crash:rate=0.005,down=20,dist=constant,at=0
  - stuck:count=1,pick=random,at=120,until=140,state=current
  - oscillate:min=20,max=40,period=90,step=1,pick=random,at=0
  - ramp:to=25,step=1,pick=random,at=125,until=150
fault:
  - partition:parts=2,at=110,until=160
engine: goroutine
every: 10
expect: share=0.01,recovery=100,of=median
