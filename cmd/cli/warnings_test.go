package cli_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestASweepShowsTheWarningsOfItsWorkersRuns(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	sweep := with("sweep -n 1 --protocol epidemic --until consensus --engine async --runs 2 --seed 1")
	coordinator := coordinate(t, sweep, "--workers 0 --listen 127.0.0.1:0 --out", dir)
	worker(t, coordinator.prints(urlPattern))
	coordinator.ends(0)
	assert.Contains(t, coordinator.output(), "Warning: 2 of 2 runs had a warning")
	assert.Regexp(t, `,half_done,warnings\n(.*,0,".*holds at time 0.*\n){2}$`, read(t, dir, "runs.csv"))
}
