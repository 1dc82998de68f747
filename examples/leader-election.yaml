# For popemu sweep: the time to elect a leader grows in proportion to n.
protocol: rules:file=leader-election.rules
until: silent
time: 1e5
every: 10
runs: 32
vary:
  agents: [10, 30, 100, 300, 1000]
always: L >= 1
finally: L == 1
