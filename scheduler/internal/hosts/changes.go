package hosts

import (
	"slices"
	"time"
)

// A Change is the beginning or the end of a term. It has no effect on the population until the
// scheduler applies it.
type Change struct {
	Term *Term
	Lost bool
}

// Changed reports whether there are changes to apply.
func (c *Cluster) Changed() bool { return len(c.changes) > 0 }

// Changes returns them, and leaves them to be applied.
func (c *Cluster) Changes() []Change { return c.changes }

// Up returns the number of hosts that are heard.
func (c *Cluster) Up() int { return len(c.open) }

// AwaitChange waits until Up has changed, the timer has fired or stop is closed. It reports
// whether it was the first. Either channel may be nil.
func (c *Cluster) AwaitChange(timer <-chan time.Time, stop <-chan struct{}) bool {
	for up := c.Up(); c.Up() == up; c.takeNews() {
		select {
		case <-c.listener.news.Ready():
		case <-timer:
			return false
		case <-stop:
			return false
		}
	}
	return true
}

// Apply takes the changes so far, in order. For a lost term, do must make its agents leave. The
// agents that it makes join go to a term that has begun.
func (c *Cluster) Apply(do func(Change)) {
	changes := c.changes
	c.changes = nil
	for _, change := range changes {
		if change.Lost {
			c.terms = slices.DeleteFunc(c.terms, func(t *Term) bool { return t == change.Term })
		} else {
			c.terms, c.favourite = append(c.terms, change.Term), change.Term
		}
		do(change)
		c.favourite = nil
	}
}
