# The responder goes up, within a handshake.
agents: 10
time: 100
protocol: script:file=three-races.star,responder_climbs=true
engine: async:clock=virtual
always: most("level") <= 3
