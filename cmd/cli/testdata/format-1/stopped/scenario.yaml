format: 1
agents: 10
time: 50
seed: 1
protocol: rules:file=leader-election.rules,ordered=false
start: fresh
scheduler: uniform
engine: goroutine
every: 5
until: silent
inputs:
  leader-election.rules: sha256:00452d6ba5f10714ba9e81411c486f4d34c4cf02028a1be6b453ceccdfa7f372
