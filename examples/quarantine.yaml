# For popemu sweep, with --allow-exec: an epidemic under a scheduler that looks at states, and under uniform.
agents: 300
protocol: epidemic
start: source
until: consensus
seed: 1
vary:
  scheduler: [uniform, 'exec:command="python3 quarantine.py",watch=output']
finally: least("value") == 1 # it has reached everyone
