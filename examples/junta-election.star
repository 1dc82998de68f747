# Leader election on the clock of junta-clock.star. In each round the leaders flip, and heads beats tails.
params = {"minutes": 16}
fresh = {"flipping": True, "heads": 0, "most": 0, "minute": 0, "odd_round": False, "leader": True, "coin": False, "seen_heads": False}
classes = ["leader", "follower"]

def step_clock(u, v, coins):
    """Moves the hand of u, and returns whether it passed zero."""

    # Each agent flips until tails. Those with the most heads are the junta.
    if u.flipping:
        u.flipping = coins.flip()
        if u.flipping:
            u.heads += 1
    u.most = max(u.most, u.heads, v.most)
    in_junta = not u.flipping and u.heads == u.most

    # Everyone catches up with a hand that is ahead. Only the junta goes beyond it.
    minutes = params["minutes"]
    target = v.minute + 1 if in_junta else v.minute
    ahead = (target - u.minute) % minutes
    if ahead > minutes // 2:
        return False
    passes_zero = u.minute + ahead >= minutes
    u.minute = target % minutes
    return passes_zero

def interact(u, v, coins):
    tick = step_clock(u, v, coins)
    if tick:
        u.odd_round = not u.odd_round
        u.coin = u.leader and coins.flip()
        u.seen_heads = u.coin

    # News of a leader with heads spreads within the round, and those with tails give up.
    if u.odd_round == v.odd_round and v.seen_heads:
        u.seen_heads = True
        u.leader = u.leader and u.coin
    return tick

def output(s):
    return s.leader

def classify(s):
    return "leader" if s.leader else "follower"

def done(counts):
    return counts.get(1) == 1
