# The primary crashes while its answer is under way, and the backup drops the last copy.
agents: 10
time: 100
protocol: script:file=dead-sender.star
engine: async:clock=virtual
always: total("copy") >= 1
