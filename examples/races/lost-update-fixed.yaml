# The handshake keeps both loads as they are until the commit.
agents: 10
time: 100
protocol: script:file=lost-update.star
engine: async:clock=virtual
always: total("load") <= first.total("load")
