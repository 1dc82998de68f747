package live

import (
	"cmp"
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/popemu/popemu/internal/catalog"
	"github.com/popemu/popemu/internal/results"
	"github.com/popemu/popemu/internal/run"
	"github.com/popemu/popemu/internal/scenario"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var compiler = scenario.Compiler{Catalog: catalog.New(), Memory: 1 << 30}

// A stage is a live run, served on the loopback interface until the test ends.
type stage struct {
	url, dir string
	summary  chan *results.Summary
	session  *Session
}

func compile(tb testing.TB, text, dir string) *scenario.Plan {
	tb.Helper()
	s, err := scenario.Parse(text, "test", dir)
	require.NoError(tb, err)
	plan, err := compiler.Compile(s)
	require.NoError(tb, err)
	return plan
}

func open(tb testing.TB, plan *scenario.Plan, pace float64) stage {
	tb.Helper()
	session := New(plan, compiler)
	session.Pace = pace
	server, err := Serve(DefaultAddress, session)
	require.NoError(tb, err)
	s := stage{server.URL, tb.TempDir(), make(chan *results.Summary, 1), session}
	r, err := run.Begin(plan, run.Options{Dir: s.dir, OnSnapshot: session.Observe})
	require.NoError(tb, err)
	var driving sync.WaitGroup
	driving.Go(func() {
		summary, _ := r.Finish(session.Drive(tb.Context(), r))
		s.summary <- summary
		session.ServeFinished(tb.Context(), summary)
	})
	tb.Cleanup(func() {
		driving.Wait()
		require.NoError(tb, server.Close())
		http.DefaultClient.CloseIdleConnections()
	})
	return s
}

// request sends a command or, if that is empty, asks for the state.
func (s stage) request(ctx context.Context, command string) (status int, body string) {
	method, path := http.MethodPost, "api/control"
	if command == "" {
		method, path = http.MethodGet, "api/state?variable=time"
	}
	request, _ := http.NewRequestWithContext(ctx, method, s.url+path, strings.NewReader(command))
	request.Header.Set("Content-Type", "application/json")
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	data, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(data)
}

// replays checks that the recorded scenario repeats the session, on the other engine.
func (s stage) replays(t *testing.T) *results.Summary {
	t.Helper()
	summary := <-s.summary
	require.True(t, summary.Complete, summary.Error)
	recorded, err := scenario.Load(filepath.Join(s.dir, results.ScenarioFile))
	require.NoError(t, err)
	plan, err := compiler.Compile(recorded.With("engine", "array"))
	require.NoError(t, err)
	again, err := run.Measure(t.Context(), plan)
	require.NoError(t, err)
	again.Host = summary.Host
	require.Equal(t, summary, again)
	return summary
}

func TestASessionAtFullSpeedIsRepeatedExactly(t *testing.T) {
	t.Parallel()
	s := open(t, compile(t, "{agents: 300, time: 1e6, seed: 1, adversary: 'replace:rate=0.02', fault: 'delay:dist=exponential'}", ""), 0)
	for _, c := range []struct{ command, refusal string }{
		{`{"action": "add", "value": 50}`, ""}, {`{"action": "start-trickle", "value": 0.01}`, ""}, {`{"action": "partition"}`, ""},
		{`{"action": "add", "value": 1e8}`, "of memory"}, {`{"action": "add", "value": 1.5}`, "whole number"}, {`{"action": "add"}`, "above 0"},
		{`{"action": "partition"}`, "on already"}, {`{"action": "ad"}`, "did you mean add"}, {`{"act": 1}`, "send application/json"},
		{`{"action": "pause"}`, ""}, {`{"action": "poach", "value": 9}`, ""}, {`{"action": "corrupt", "value": 9}`, ""}, {`{"action": "heal"}`, ""},
		{`{"action": "play"}`, ""}, {`{"action": "stop-trickle"}`, ""}, {`{"action": "remove", "value": 100}`, ""}, {`{"action": "end"}`, ""},
		{`{"action": "play"}`, "the run is over"},
	} {
		status, body := s.request(t.Context(), c.command)
		require.Equal(t, c.refusal == "", status == http.StatusOK, "%s: %s", c.command, body)
		require.Contains(t, body, c.refusal)
	}
	assert.Len(t, s.replays(t).Events, 2+8)
}

func TestTheReportNeedsAFinishedRunAndTheToken(t *testing.T) {
	s := open(t, compile(t, "{agents: 20, time: 1e5, seed: 1}", ""), 20)
	policy := accessPolicy{name: "127.0.0.1", token: "secret"}
	get := func(token string) *httptest.ResponseRecorder {
		request, response := httptest.NewRequestWithContext(t.Context(), http.MethodGet, s.url+"api/report", nil), httptest.NewRecorder()
		request.Header.Set("Authorization", "Bearer "+token)
		policy.guard(s.session.routes()).ServeHTTP(response, request)
		return response
	}
	assert.Contains(t, get("secret").Body.String(), "no report until the run is over")
	s.request(t.Context(), `{"action": "end"}`)
	<-s.summary
	assert.Contains(t, get("secret").Body.String(), "<h1>A run of counting</h1>")
	assert.Equal(t, http.StatusUnauthorized, get("wrong").Code)
	require.NoError(t, os.Remove(filepath.Join(s.dir, results.ReportFile)))
	assert.Equal(t, http.StatusNotFound, get("secret").Code)
}

func TestClosingEndsARequestThatNobodyWillAnswer(t *testing.T) {
	session := New(compile(t, "agents: 2", ""), compiler)
	server, err := Serve(DefaultAddress, session)
	require.NoError(t, err)
	dawdle(t, server.URL)
	require.Eventually(t, func() bool { return len(session.requests) > 0 }, time.Minute, time.Millisecond)
	require.NoError(t, server.Close())
	goleak.VerifyNone(t)
}

// Nothing listens here: the policy is given requests as a server on such an address would get them.
func TestTheGate(t *testing.T) {
	local, public := newAccessPolicy("127.0.0.1", "127.0.0.1"), newAccessPolicy("lab.example", "192.0.2.1")
	require.Empty(t, local.token)
	require.GreaterOrEqual(t, len(public.token), 26)
	for _, c := range []struct {
		policy              accessPolicy
		host, header, value string
		want                int
	}{
		{local, "127.0.0.1:80", "Origin", "http://127.0.0.1:80", 200},
		{local, "localhost:9999", "", "", 200},
		{local, "127.0.0.1:80", "Origin", "http://127.0.0.1:81", 403},
		{local, "127.0.0.1:80", "Origin", "null", 403},
		{local, "127.0.0.1:80", "Sec-Fetch-Site", "cross-site", 403},
		{local, "other.example:80", "Origin", "http://other.example:80", 403},
		{public, "lab.example:80", "", "", 401},
		{public, "127.0.0.1:80", "Authorization", "Bearer wrong", 401},
		{public, "lab.example:80", "Authorization", "Bearer " + public.token, 200},
		{public, "other.example:80", "Authorization", "Bearer " + public.token, 403},
	} {
		request, response := httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/api/control", nil), httptest.NewRecorder()
		request.Host = c.host
		request.Header.Set(cmp.Or(c.header, "X-None"), c.value)
		c.policy.guard(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})).ServeHTTP(response, request)
		assert.Equal(t, c.want, response.Code, "%+v", c)
	}
}
