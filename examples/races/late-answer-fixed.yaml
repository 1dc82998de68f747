# A replica takes only a newer version.
agents: 10
time: 100
protocol: script:file=late-answer.star,compare=true
engine: async:clock=virtual
always: total("version") == total("newest")
