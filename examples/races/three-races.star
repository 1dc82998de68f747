# Agents 0 and 1 break a tie: one of them goes up a level. In the model no second tie follows.
params = {"responder_climbs": False}
fresh = {"plays": False, "level": 0}
two_way = params["responder_climbs"]

def start(s, index, n, coins):
    s.plays = index < 2

def interact(u, v, coins):
    if u.plays and v.plays and u.level == v.level:
        climber = v if two_way else u
        climber.level += 1

def output(s):
    return s.level
