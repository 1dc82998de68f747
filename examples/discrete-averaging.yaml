# A protocol as a script, until the loads differ by one at most.
protocol: script:file=discrete-averaging.star,pile=101
until: done
