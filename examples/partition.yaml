# The network splits 19 to 1. Each part comes to count itself, and they agree again once it heals.
agents: 2000
time: 12000
every: 5
protocol: steady
fault:
  - partition:at=1000,until=11000,weights=19/1
