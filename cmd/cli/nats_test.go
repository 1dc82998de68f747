package cli_test

import (
	"fmt"
	"os"

	"github.com/nats-io/nats-server/v2/server"
)

// natsProgram is a stock NATS server, with the configuration file that its argument names.
func natsProgram() {
	options, err := server.ProcessConfigFile(os.Args[1])
	if err != nil {
		panic(err)
	}
	s, err := server.NewServer(options)
	if err != nil {
		panic(err)
	}
	s.Start()
	if s.ReadyForConnections(1e11) {
		fmt.Println("ready at", s.ClientURL())
	}
	s.WaitForShutdown()
}
