# An order that has been shipped changes nothing.
agents: 10
time: 100
protocol: script:file=duplicate.star,idempotent=true
engine: async:clock=virtual,in-flight=1,handshake=false
always: total("shipped") <= 1
