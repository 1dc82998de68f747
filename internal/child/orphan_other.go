//go:build unix && !linux

package child

import "syscall"

// dieWithParent can do nothing here. If popemu is killed outright, the program finds its pipes closed.
func dieWithParent(*syscall.SysProcAttr) {}
