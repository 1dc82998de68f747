# An agent gives load away while it waits, and the answer undoes half of that debit.
agents: 10
time: 100
protocol: script:file=lost-update.star
engine: async:clock=virtual,handshake=false
always: total("load") <= first.total("load")
