format: 1
agents: 8
time: 12.3
seed: 1
protocol: counting:preset=simulation,k=16,tau1=6,tau2=4,tau3=2,backup=20,overestimate=1,coins=random
start: fresh
scheduler: contacts:file=office.csv,roles=random,loop=true
adversary:
  - sessions:file=sessions.csv,unit=1,rejoin=stale
fault:
  - delay:mean=1,dist=exponential,at=0
  - duplicate:p=0.2,at=0
engine: goroutine
every: 2
histogram:
  - max
inputs:
  office.csv: sha256:e51a18f4e70fab7002e9f64b5cc0e351b0ad3b04f3ae24667c73e13efa626cbe
  sessions.csv: sha256:eace657938fd4c17097ff15cabf65612a76044e5cf7bca3f09f024c5632c2ddb
