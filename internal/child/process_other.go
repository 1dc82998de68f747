//go:build !unix

package child

import (
	"os"
	"os/exec"
)

// Isolate does nothing on this platform.
func Isolate(*exec.Cmd) {}

func kill(p *os.Process) { _ = p.Kill() } // it may be gone already
