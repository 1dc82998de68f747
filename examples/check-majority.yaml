# For popemu check: exact majority is right for every input of up to 30 agents.
protocol: rules:file=exact-majority.rules
agents: 2..30
start: any:states=A/B
finally: first.A == first.B or (B + b == 0) == (first.A > first.B)
