# A newcomer's 0 is taken for a quota.
agents: 10
time: 100
protocol: script:file=newcomer.star
engine: async:clock=virtual
always: total("starved") == 0
