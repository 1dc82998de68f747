package child

import "syscall"

// dieWithParent covers the case in which popemu itself is killed outright.
func dieWithParent(attr *syscall.SysProcAttr) { attr.Pdeathsig = syscall.SIGKILL }
