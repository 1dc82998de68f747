# The leader crashes, is replaced, and comes back still leading.
agents: 10
time: 100
protocol: script:file=stale-rejoin.star
engine: async:clock=virtual
always: total("leader") <= 1
