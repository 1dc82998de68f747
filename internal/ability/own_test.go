package ability_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/popemu/popemu/agent/counting"
	"github.com/popemu/popemu/agent/doty"
	"github.com/popemu/popemu/agent/rules"
	"github.com/popemu/popemu/agent/steady"
	"github.com/popemu/popemu/internal/ability"
)

type fast interface{ Fast() int }

type (
	byValue   struct{}
	byPointer struct{ n int }
	number    int

	embedsValue     struct{ byValue }
	embedsPointer   struct{ *byPointer }
	embedsInPlace   struct{ byPointer }
	embedsInterface struct{ fast }
	embedsNumber    struct{ number }
	embedsDeeply    struct{ replaces }
	generic[T any]  struct{ byValue }
	redefined       replaces

	replaces          struct{ byValue }
	replacesByPointer struct{ *byPointer }
)

func (byValue) Fast() int              { return 1 }
func (p *byPointer) Fast() int         { return p.n }
func (number) Fast() int               { return 3 }
func (replaces) Fast() int             { return 4 }
func (r *replacesByPointer) Fast() int { return r.n + 5 }

func TestOnlyAMethodThatATypeDeclaresIsItsOwn(t *testing.T) {
	for _, own := range []fast{byValue{}, &byValue{}, &byPointer{}, number(0), replaces{}, &replaces{}, &replacesByPointer{}} {
		assert.NotNil(t, ability.Own[fast](own), "%T", own)
	}
	for _, inherited := range []fast{
		embedsValue{}, &embedsValue{}, embedsPointer{}, &embedsPointer{}, &embedsInPlace{byPointer{}}, embedsInterface{}, embedsNumber{},
		embedsDeeply{}, &embedsDeeply{}, generic[int]{}, redefined{}, struct{ byValue }{}, &struct{ *byPointer }{},
	} {
		assert.Nil(t, ability.Own[fast](inherited), "%T", inherited)
	}
	assert.Nil(t, ability.Own[fast]("no such method"))
}

func TestTheBuiltInProtocolsKeepTheirFastPaths(t *testing.T) {
	assert.NotNil(t, ability.Of(&counting.Protocol{}).Shortcutter)
	assert.NotNil(t, ability.Of(&counting.Protocol{}).Surveyor)
	assert.NotNil(t, ability.Of(&counting.Simplified{}).Surveyor)
	assert.NotNil(t, ability.Of(&counting.Authors{}).Surveyor)
	assert.NotNil(t, ability.Of(&steady.Protocol[steady.R64]{}).Shortcutter)
	assert.NotNil(t, ability.Of(&steady.Protocol[steady.R64]{}).Surveyor)
	assert.NotNil(t, ability.Of(&rules.Protocol{}).Shortcutter)
	assert.NotNil(t, ability.Of(&rules.Protocol{}).Surveyor)
	assert.NotNil(t, ability.Of(doty.Protocol{}).Surveyor)
}
