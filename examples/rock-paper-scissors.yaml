# Three states chase each other round.
agents: 1e4
time: 60
every: 0.1
protocol: rules:file=rock-paper-scissors.rules
start: counts:rock=60%,paper=20%,scissors=20%
finally: min(rock, paper, scissors) >= 1 # one does die out, but only after about n units
