package sampler

// groups splits the slots into a front group and a back group. Moving a slot between them,
// and drawing from either, takes constant time.
type groups struct {
	Order []int32 // the slots, the front group first
	Index []int32 // by slot: where it is in Order
	Front int
}

func (g *groups) swap(i, j int) {
	g.Order[i], g.Order[j] = g.Order[j], g.Order[i]
	g.Index[g.Order[i]], g.Index[g.Order[j]] = int32(i), int32(j)
}

// promote moves the slot at index i of the back group to the front group, and returns it.
func (g *groups) promote(i int) int32 {
	g.swap(i, g.Front)
	g.Front++
	return g.Order[g.Front-1]
}

// demote moves a slot to the back group if it is not there.
func (g *groups) demote(slot int) {
	if i := int(g.Index[slot]); i < g.Front {
		g.Front--
		g.swap(i, g.Front)
	}
}

// add puts a new last slot in the back group.
func (g *groups) add() {
	slot := int32(len(g.Order))
	g.Order, g.Index = append(g.Order, slot), append(g.Index, slot)
}

// remove takes out a slot. The last slot is then renumbered to it, as in the population.
func (g *groups) remove(slot int) {
	last := len(g.Order) - 1
	g.demote(slot)
	g.swap(int(g.Index[slot]), last)
	g.Order[g.Index[last]], g.Index[slot] = int32(slot), g.Index[last]
	g.Order, g.Index = g.Order[:last], g.Index[:last]
}
