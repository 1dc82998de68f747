package node_test

import (
	"fmt"
	"log"

	"github.com/popemu/popemu/agent/census"
	"github.com/popemu/popemu/agent/node"
)

// Two nodes hand each other their messages. The program in examples/embedding sends them over UDP.
func Example() {
	protocol, err := census.New(census.DefaultLength)
	if err != nil {
		log.Fatal(err)
	}
	var nodes [2]*node.Node[census.State]
	for i := range nodes {
		if nodes[i], err = node.New(protocol); err != nil {
			log.Fatal(err)
		}
	}
	_, ok := nodes[0].Estimate()
	fmt.Println("an estimate at first:", ok)

	for turn := range 100 {
		from, to := nodes[turn%2], nodes[1-turn%2]
		if err := to.Receive(from.Message()); err != nil {
			log.Fatal(err)
		}
	}
	log2n, ok := nodes[0].Estimate()
	fmt.Println("an estimate later:", ok, "- of fewer than 8 nodes:", log2n < 3)
	// Output:
	// an estimate at first: false
	// an estimate later: true - of fewer than 8 nodes: true
}
