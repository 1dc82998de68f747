# Without the handshake, two leaders can each step down for the other, until none is left.
# Only some runs show that. To see how: popemu replay DIR --always 'L >= 1'
agents: 20
protocol: rules:file=leader-election.rules
engine: async:in-flight=200,inbox=200,handshake=false
until: silent
