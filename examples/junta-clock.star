# A phase clock that a small junta drives, after Gąsieniec and Stachowiak (2018). Here coins pick the junta.
params = {"minutes": 16}
fresh = {"flipping": True, "heads": 0, "most": 0, "minute": 0}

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

interact = step_clock

def output(s):
    return s.minute

def hand(s):
    return s.minute / params["minutes"]

def round_length(s):
    return params["minutes"] * max(4, s.most)
