# With the handshake both agents change, or neither does.
agents: 10
time: 100
protocol: script:file=lost-answer.star
engine: async:clock=virtual,in-flight=1
always: total("token") == 1
