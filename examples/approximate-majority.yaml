# Approximate majority from a lead of 2%, until all agree.
agents: 1e5
protocol: rules:file=approximate-majority.rules,join=U
start: counts:A=51%,B=49%
until: consensus
every: 0.1
finally: A > B # all but certain with this lead, though not with any
