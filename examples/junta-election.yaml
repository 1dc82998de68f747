# Leader election in about log2 n rounds of a phase clock, as a script.
agents: 300
protocol: script:file=junta-election.star
until: done
seed: 1
always: leader >= 1 # as long as the clock keeps the agents within a round of each other
finally: leader == 1
