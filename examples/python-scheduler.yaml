# An epidemic under a scheduler that is a Python program. Run it with --allow-exec.
agents: 500
protocol: epidemic
start: source
scheduler: exec:command="python3 neighbours.py"
until: consensus
finally: least("value") == 1 # it has reached everyone
