# Two leaders read each other, and both step down.
agents: 10
time: 100
protocol: rules:file=step-down.rules
engine: async:clock=virtual,handshake=false
always: L >= 1
