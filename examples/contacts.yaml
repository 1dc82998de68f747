# An epidemic along a contact trace, from one named agent.
protocol: epidemic
scheduler: contacts:file=office.csv,roles=both
start: source:id=desk-1
every: 0.25
always: most("value") == first.most("value") # the news is neither lost nor made up
