package step_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/internal/stattest"
	"github.com/popemu/popemu/scheduler/internal/codec"
	"github.com/popemu/popemu/scheduler/internal/step"
)

func TestARosterIsAListOfIDs(t *testing.T) {
	stattest.Property(t, 200, func(t *rapid.T) {
		r, list, frozen := step.NewRoster(3), []agent.ID{0, 1, 2}, map[agent.ID]bool{}
		for range 40 {
			id := agent.ID(rapid.IntRange(0, int(r.NextID())).Draw(t, "id"))
			slot := slices.Index(list, id)
			switch action := rapid.IntRange(0, 3).Draw(t, "action"); {
			case slot < 0:
				r.Join(id)
				list = append(list, id)
			case action == 0:
				r.Freeze(id)
				frozen[id] = true
			case action == 1:
				var h codec.Checkpoint
				r.Save(&h)
				r = step.NewRoster(r.Len())
				r.Load(&h)
			default:
				r.Leave(slot)
				list[slot] = list[len(list)-1]
				list = list[:len(list)-1]
				delete(frozen, id)
			}
			require.Len(t, list, r.Len())
			for id := range r.NextID() + 1 {
				slot, present := r.Slot(id)
				require.Equal(t, slices.Contains(list, id), present)
				require.True(t, !present || list[slot] == id && r.ID(slot) == id)
				require.Equal(t, frozen[id], r.Frozen(id))
			}
		}
	})
}
