# Only a leader can make another, by handing over.
agents: 10
time: 100
protocol: script:file=stale-rejoin.star,newcomer_leads=false
engine: async:clock=virtual
always: total("leader") <= 1
