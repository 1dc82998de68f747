package live

import (
	"encoding/json"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTheControlsCanBreakAConditionAndThePageSaysSo(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ kind, last, sentence string }{
		{"always", `{"action": "remove", "value": 6}`, "always n >= first.n was BROKEN at time"},
		{"finally", `{"action": "end"}`, "finally n == 20 was BROKEN at the end"},
	} {
		s := open(t, compile(t, "{agents: 20, time: 1e5, seed: 1, always: 'n >= first.n', finally: 'n == 20'}", ""), 2)
		for _, command := range []string{`{"action": "add", "value": 5}`, `{"action": "partition"}`, c.last} {
			status, body := s.request(t.Context(), command)
			require.Equal(t, http.StatusOK, status, body)
			require.Contains(t, body, `"finally n == 20"`)
		}
		assert.Equal(t, c.kind, s.replays(t).Violation.Kind)
		_, body := s.request(t.Context(), "")
		var shown struct{ Violation violation }
		require.NoError(t, json.Unmarshal([]byte(body), &shown))
		assert.Contains(t, shown.Violation.Sentence, c.sentence)
		assert.Equal(t, c.kind == "always", len(shown.Violation.Steps) > 0 && shown.Violation.Narrow != "")
	}
}

func TestAViolationIsDrawnInABrowser(t *testing.T) {
	t.Parallel()
	s := open(t, compile(t, "{agents: 8, time: 9, seed: 1, always: 'n == 8', adversary: 'change:at=2,by=-1'}", ""), 0)
	page := browse(t, s.url, 390)
	page.until(`document.querySelector("#violation img")?.naturalWidth === 358`)
	page.until(`document.querySelector("#violation h2").textContent.endsWith("n = 7.")`)
	page.until(`document.querySelector("#violation li:last-child").textContent.includes("leaves")`)
}
