package script

import "github.com/popemu/popemu/internal/host/addresses"

// Starlark is initialised before this package is.
func init() { addresses.Restore() }
