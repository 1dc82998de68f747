package spec

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestUnitsAndDurationsAreToldApart(t *testing.T) {
	_, err := Time("1m30s")
	require.ErrorContains(t, err, "write 90 if")
	_, err = Duration("80")
	require.ErrorContains(t, err, "write 80ms or 80s")
	for _, bad := range []string{"-1s", "20000h", "soon", ""} {
		_, err = Duration(bad)
		require.ErrorContains(t, err, "not a duration from 0")
	}
	for text, want := range map[string]time.Duration{"0": 0, "80 ms": 80 * time.Millisecond} {
		got, err := Duration(text)
		require.NoError(t, err)
		require.Equal(t, want, got)
	}
}
