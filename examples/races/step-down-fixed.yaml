# A leader in a handshake refuses others.
agents: 10
time: 100
protocol: rules:file=step-down.rules
engine: async:clock=virtual
always: L >= 1
