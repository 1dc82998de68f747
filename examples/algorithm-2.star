# Kaaser and Lohmann's Algorithm 2. For the same seed it gives the same series as counting.
params = {"k": 16, "tau1": 6, "tau2": 4, "tau3": 2, "backup": 20}
k, tau1, tau2, tau3 = params["k"], params["tau1"], params["tau2"], params["tau3"]

fresh = {"max": 1, "time": tau1, "lastMax": 1, "interactions": 0}
band = (log2(k) - 4, log2(k) + 10)

def output(s):
    return max(s.max, s.lastMax)

def exchange(s):
    return s.time >= tau2 * output(s)

def reset(s):
    return s.time < tau3 * output(s)

def interact(u, v, coins):
    # Begin a new round: the time is up, v has begun one, or the two disagree.
    tick = u.time == 0 or (reset(u) and exchange(v)) or (not exchange(u) and u.max != v.max)
    if tick:
        grv = coins.grv(k)
        u.time, u.interactions, u.max, u.lastMax = tau1 * max(u.max, grv), 0, grv, u.max

    # Draw a backup, in case the clock is stuck on too small a maximum.
    if u.interactions > params["backup"] * output(u):
        u.interactions = 0
        grv = coins.grv(k)
        if grv > u.max:
            u.time, u.max = tau1 * grv, grv

    # Spread the maximum of this round, and that of the last.
    if exchange(u) and exchange(v) and u.max < v.max:
        u.time, u.max, u.lastMax = tau1 * v.max, v.max, v.lastMax
    if u.max == v.max and not (exchange(u) and reset(v)):
        u.lastMax = max(u.lastMax, v.lastMax)

    # Count down from the higher of the two times.
    u.time = max(u.time, v.time) - 1
    u.interactions += 1
    return tick

def round_length(s):
    return 2.5 * tau1 * output(s)

def hand(s):
    return 1 - s.time / (tau1 * output(s))
