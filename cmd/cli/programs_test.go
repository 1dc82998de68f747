package cli_test

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/popemu/popemu/adversary"
	"github.com/popemu/popemu/agent"
	"github.com/popemu/popemu/agent/parallel"
	"github.com/popemu/popemu/agent/random"
	"github.com/popemu/popemu/agent/toolbox"
	"github.com/popemu/popemu/cmd/cli"
	"github.com/popemu/popemu/scheduler/delivery"
	"github.com/popemu/popemu/scheduler/network"
	"github.com/popemu/popemu/scheduler/sampler"
)

// A plug-in is one function. A program of your own passes it to cli.Main.
func ExampleRun() {
	circle := cli.Sampler("circle", "Neighbours on a circle", func(*cli.Params) (sampler.Sampler, error) { return sampler.Ring{}, nil })
	cli.Run(context.Background(), []string{"list", "circle"}, os.Stdout, os.Stderr, circle)
	// Output: --scheduler circle: Neighbours on a circle
}

type fixedPair struct{ responder int }

func (f fixedPair) Next(int, *random.Stream) (sampler.Pair, error) {
	return sampler.Pair{Responder: int32(f.responder)}, nil
}

// unlucky panics in about one run of two, of a thousand interactions.
type unlucky struct{ toolbox.Epidemic }

func (unlucky) Interact(u, _ toolbox.Value, coins agent.Coins) (toolbox.Value, bool) {
	if coins.IntN(1400) == 0 {
		panic("bad luck")
	}
	return u, false
}

// plugins are those of the program "plugged".
var plugins = []cli.Plugin{
	cli.Sampler("fixed", "One pair", func(p *cli.Params) (sampler.Sampler, error) {
		return fixedPair{p.Int("with", 1, 0, 100, "the responder")}, nil
	}),
	cli.Protocol("unlucky", "Panics", func(*cli.Params) (agent.Protocol[toolbox.Value], error) { return unlucky{}, nil }),
	cli.Adversary("purge", "All leave", func(p *cli.Params) (adversary.Adversary, error) {
		return adversary.Resize{At: p.Time("at", parallel.Unit, "when")}, nil
	}),
	cli.Delivery("lossy", "Half is lost", func(*cli.Params) (delivery.Scheduler, error) {
		return delivery.Random{Faults: delivery.Faults{Loss: 0.5}}, nil
	}),
	cli.Fault("void", "All is lost", func(*cli.Params) (network.Fault, error) { return network.Loss{P: 1}, nil }),
}

// pairsProgram is a scheduler that behaves as its first argument says. It appends its process
// id to the file that a second argument names.
func pairsProgram() {
	if len(os.Args) > 2 {
		f, _ := os.OpenFile(os.Args[2], os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o666)
		fmt.Fprintln(f, os.Getpid())
	}
	switch os.Args[1] {
	case "nonsense":
		fmt.Println("0 1\nhello")
		time.Sleep(time.Minute)
	case "hang":
		time.Sleep(time.Minute)
	case "die":
		fmt.Fprintln(os.Stderr, "out of ideas")
		os.Exit(3)
	case "listen": // it pairs the last agent with the first, and logs what it is told
		log, _ := os.Create("heard")
		for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
			var count, n int
			fmt.Fprintln(log, lines.Text())
			_, _ = fmt.Sscanf(lines.Text(), `{"type":"pairs","count":%d,"agents":%d}`, &count, &n)
			for range count {
				fmt.Println(n-1, 0)
			}
		}
	case "gated": // the kth to start waits for the file NAME.k
		ids, _ := os.ReadFile(os.Args[2])
		gate := fmt.Sprint(os.Args[2], ".", 1+slices.Index(strings.Fields(string(ids)), strconv.Itoa(os.Getpid())))
		for err := os.ErrNotExist; err != nil; _, err = os.Stat(gate) {
			time.Sleep(10 * time.Millisecond)
		}
		fallthrough
	default: // it never reads its input
		for err := error(nil); err == nil; {
			_, err = fmt.Println("1 0\n2 1")
		}
	}
}
