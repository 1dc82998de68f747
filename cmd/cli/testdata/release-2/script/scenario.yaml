format: 1
agents: 20
time: 6
seed: 1
protocol: script:file=mood.star,level=0.25
start: fresh
scheduler: uniform
adversary:
  - assign:variable=mood,value=sad,count=2,pick=random,every=0,at=1
  - corrupt:count=2,pick=random,every=4,at=0,state=random
fault:
  - delay:mean=1,dist=exponential,at=0
engine: goroutine
every: 1
histogram:
  - mood
inputs:
  mood.star: sha256:35d7db4d5fb97baa4b67e0f879c371c6d38ce11d7e037fd5eb04a6ff379af4db
