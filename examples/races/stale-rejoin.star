# Agent 0 leads. A newcomer is started to replace a leader that is gone, so it leads too.
params = {"newcomer_leads": True}
fresh = {"leader": params["newcomer_leads"]}
two_way = True

def start(s, index, n, coins):
    s.leader = index == 0

def interact(u, v, coins):
    u.leader, v.leader = v.leader, u.leader

def output(s):
    return 1 if s.leader else 0
