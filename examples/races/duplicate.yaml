# An order arrives twice, and is shipped twice.
agents: 10
time: 100
protocol: script:file=duplicate.star
engine: async:clock=virtual,in-flight=1,handshake=false
always: total("shipped") <= 1
