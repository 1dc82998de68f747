# The paper's experiment: 10,000 agents are cut to 500, and their estimate follows.
agents: 1e4
time: 3000
protocol: {name: counting, k: 16}
adversary:
  - resize:at=1350,to=500
