# Exact majority from a lead of two agents, until nothing can change.
protocol: rules:file=exact-majority.rules
start: counts:A=101,B=99
until: silent
always: A - B == first.A - first.B # strong opinions cancel in pairs
finally: A + a == n
