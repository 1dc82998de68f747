# A protocol as a script, until the loads differ by one at most.
protocol: script:file=discrete-averaging.star,pile=101
until: done
always: total("load") == first.total("load")
finally: most("load") - least("load") <= 1
