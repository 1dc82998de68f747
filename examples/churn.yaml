# steady follows a cut and a regrowth while 1% of the agents are replaced in every unit.
# With --protocol counting the clock stalls, and the expectations fail.
agents: 1e4
time: 4000
seed: 1
protocol: steady
adversary:
  - replace:rate=0.01
  - resize:at=1000,to=500
  - ramp:at=2200,until=3000,to=4000
expect: {in-band-by: 400, recovery: 1200, no-stall: true}
