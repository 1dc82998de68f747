# Detection of a source stays right while n grows and shrinks a hundredfold.
# Compare --protocol dynamic-detection:c=2,fixed=30, which is built for the first size.
agents: 30
time: 3000
seed: 1
protocol: dynamic-detection:c=2
start: source
adversary:
  - resize:at=600,to=3000
  - resize:at=1800,to=30,pick=newest # the source is the oldest agent, and stays
  - assign:at=2600,variable=source,value=0
finally: present == 0 # the source has gone
