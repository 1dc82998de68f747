// Command popemu emulates population protocols, with one goroutine for each agent.
package main

import "github.com/popemu/popemu/cmd/cli"

func main() { cli.Main() }
