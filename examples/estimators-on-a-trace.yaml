# For popemu sweep: the six estimators on your own churn, as with --adversary sessions:file=FILE.
runs: 2
seed: 1
vary:
  protocol: [counting, doty-eftekhari, steady, census, averaging, extrema]
