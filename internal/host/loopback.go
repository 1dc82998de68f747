package host

import (
	"net"
	"strings"
)

// Loopback reports whether only this machine can reach a host name or address.
func Loopback(name string) bool {
	return strings.EqualFold(name, "localhost") || net.ParseIP(name).IsLoopback()
}
