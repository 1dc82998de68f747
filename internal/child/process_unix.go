//go:build unix

package child

import (
	"os"
	"os/exec"
	"syscall"
)

// Isolate gives the program a process group of its own, so that its children can be killed
// with it, and so that Ctrl-C reaches only popemu.
func Isolate(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	dieWithParent(cmd.SysProcAttr)
}

func kill(p *os.Process) {
	_ = syscall.Kill(-p.Pid, syscall.SIGKILL) // it may be gone already
	_ = p.Kill()                              // in case it has left its group
}
