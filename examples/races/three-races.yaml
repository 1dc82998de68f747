# Both go up at once, three times over, and the fourth tie overflows two bits.
agents: 10
time: 100
protocol: script:file=three-races.star
engine: async:clock=virtual
always: most("level") <= 3
