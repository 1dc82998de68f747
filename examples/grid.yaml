# For popemu sweep: how the estimate and its convergence depend on n and k.
time: 1000
runs: 8
vary:
  agents: [1e2, 1e3, 1e4]
  protocol.k: [1, 16]
