# Nothing races, but the answer with the token is lost, or comes after the timeout.
agents: 10
time: 100
protocol: script:file=lost-answer.star
engine: async:clock=virtual,in-flight=1,handshake=false
always: total("token") == 1
