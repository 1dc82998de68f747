// Package addresses keeps Starlark from reserving 4 GB of address space where ulimit -v makes that scarce.
//
// Starlark reserves them while it is initialised, for quicker integers. If that fails it logs a warning and does
// without. So this package lowers the limit just before, and drops the warning. Go initialises packages in the order
// of their paths, as soon as their imports allow. This one thus comes first, in any program, as long as it imports
// nothing that go.starlark.net/starlark does not.
package addresses

// Restore puts back the limit and the standard logger. Call it once Starlark is initialised.
func Restore() { restore() }

var restore = func() {}
