# The primary takes part in the decision, so its crash calls that off.
agents: 10
time: 100
protocol: script:file=dead-sender.star,confirm=true
engine: async:clock=virtual
always: total("copy") >= 1
