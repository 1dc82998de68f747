package counts

// shortcutAllowed is switched off by a test, to show that the shortcut changes no run.
var shortcutAllowed = true

// prepareShortcut reports whether the collisions of a batch of so many turns may take the shortcut.
// If many of the agents meet in it, too few collisions are of the usual kind.
func (e *Engine) prepareShortcut(turns int) bool {
	if !shortcutAllowed || e.loss > 0 || e.rate() > 0 || len(e.agents.counts) > maxGuided || turns > e.agents.total/32 {
		return false
	}
	e.guide.measure(&e.agents)
	return true
}

// shortcut carries out the usual collision, in which one agent of a pending pair meets an untouched
// one. It makes the draws that candidate would, but all at once, since it knows their places in the
// stream. If any is unusual, it leaves the run as it was and returns false.
//
// n and r are as in candidate.
func (b *batch) shortcut(n, r int) bool {
	rng, g, left := b.rng, &b.guide, b.agents.total
	x, y, z := rng.Skip(2).Last(), rng.Skip(3).Last(), rng.Skip(5).Last()
	u, v, w := g.guess(x), g.guess(y), g.guess(z)
	if !g.confirms(u, x, left) || !g.confirms(v, y, left-1) || !g.confirms(w, z, left-2) {
		g.correct(&b.agents, x, y, z)
		return false
	}
	rank, rankStands := below(rng.Skip(1).Last(), r)
	way, wayStands := below(rng.Skip(4).Last(), 2*n-r-1)
	if !rankStands || !wayStands || rank >= 2*b.pending || way < r-1 {
		return false
	}
	b.rng = rng.Skip(5)
	b.pending--
	b.agents.remove(u, v, w)

	// The table is looked at here, which saves a call of outcome.
	first := b.table.known(u, v)
	if !first.settled() {
		first = b.table.outcome(u, v)
	}
	u, v = swapIf(rank&1 == 1, first.u, first.v)
	u, w = swapIf(way >= n-1, u, w)
	second := b.table.known(u, w)
	if !second.settled() {
		second = b.table.outcome(u, w)
	}
	b.ticks += uint64(first.ticks + second.ticks)
	b.met.insert(v, second.u, second.v)
	return true
}
