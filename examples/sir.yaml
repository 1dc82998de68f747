# An epidemic among a million, beside its mean-field equations. Try --agents 300, or beta=0.15.
agents: 1e6
protocol: rules:file=sir.rules,beta=0.3,gamma=0.1
start: counts:S=99%,I=1%
engine: counts
time: 120
mean-field: true
