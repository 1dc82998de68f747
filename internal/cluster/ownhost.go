package cluster

import (
	"bytes"
	"fmt"
	"os/exec"
	"strings"
	"time"

	"github.com/popemu/popemu/internal/child"
)

// startOwnHost starts a process that Close will end. If it ends before that, ended is told why.
func (r *Registry) startOwnHost(url string, ended func(error)) error {
	cmd := exec.Command(r.OwnHost[0], append(r.OwnHost[1:], "--nats", url, "--own", "--quiet")...)
	var stderr bytes.Buffer
	cmd.Env, cmd.Stderr = append(cmd.Environ(), TokenVariable+"="+r.server.Authorization), &stderr
	child.Isolate(cmd)
	// The host ends when this pipe is closed, which happens however this process ends.
	stdin, err := cmd.StdinPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return fmt.Errorf("starting a host: %w", err)
	}
	exited := make(chan struct{})
	go func() {
		defer close(exited)
		_ = cmd.Wait() // the state is reported
		ended(fmt.Errorf("a host ended before the run began (%v): %s", cmd.ProcessState, strings.TrimSpace(stderr.String())))
	}()
	r.cleanups = append(r.cleanups, func() {
		_ = stdin.Close() // Wait may have closed it
		select {
		case <-exited:
		case <-time.After(time.Second): // it is stopped, or has a great many agents to end
			_ = cmd.Process.Kill()
			<-exited
		}
	})
	return nil
}
