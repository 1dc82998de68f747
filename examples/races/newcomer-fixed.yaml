# An unset quota is passed over.
agents: 10
time: 100
protocol: script:file=newcomer.star,skip_unset=true
engine: async:clock=virtual
always: total("starved") == 0
