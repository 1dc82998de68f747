// Package timing lets tests shorten the heartbeats and timeouts between popemu's processes, so that
// they need not wait ten seconds to see what happens when a worker falls silent.
package timing

import "time"

// Speedup divides every duration that goes through [Scaled]. Only a test changes it, before it
// starts any goroutine, and alike in all the processes that talk to each other.
var Speedup = 1

// Scaled returns how long a heartbeat or a timeout of the given length lasts in this process.
func Scaled(d time.Duration) time.Duration { return d / time.Duration(Speedup) }
