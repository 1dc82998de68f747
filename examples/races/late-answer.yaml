# An old answer arrives after a newer one, and a replica goes back.
agents: 10
time: 100
protocol: script:file=late-answer.star
engine: async:clock=virtual
always: total("version") == total("newest")
