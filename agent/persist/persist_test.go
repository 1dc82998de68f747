package persist_test

import (
	"fmt"

	"github.com/popemu/popemu/agent/persist"
)

func Example() {
	type memory struct{ Turn, Skipped int }
	var before, after struct{ persist.State[memory] }
	before.Saved.Turn, after.Saved.Skipped = 7, 1

	data, _ := before.MarshalBinary()
	err := after.UnmarshalBinary(data)
	fmt.Printf("%+v %v\n", after.Saved, err)
	// Output: {Turn:7 Skipped:0} <nil>
}
