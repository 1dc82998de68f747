format: 1
agents: 40
time: 2.5
seed: 1
protocol: rules:file=chance.rules,ordered=false
start: counts:A=25,B=15
scheduler: matching
engine: goroutine
every: 1
until: silent
inputs:
  chance.rules: sha256:aa36a42c16ad3c46a612695e85b3b9540b308d7f8cb27fee627b0860ca94425e
