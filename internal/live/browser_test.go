package live

import (
	"context"
	"flag"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var screenshots = flag.String("screenshots", "", "a folder to save pictures of the page in")

// A tab is a page in headless Chromium.
type tab struct {
	t   *testing.T
	ctx context.Context
}

// browse opens a page. Any script error, and any request to another place, fails the test.
func browse(t *testing.T, url string, width int64) tab {
	t.Helper()
	var path string
	for _, name := range []string{"google-chrome", "chromium-browser", "chromium", os.Getenv("POPEMU_BROWSER")} {
		if found, err := exec.LookPath(name); err == nil {
			path = found
		}
	}
	if path == "" {
		require.Empty(t, os.Getenv("POPEMU_BROWSER"), "POPEMU_BROWSER names no program")
		t.Skip("there is no Chromium on the PATH or in POPEMU_BROWSER, so the page is not tested")
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(path), chromedp.DisableGPU, chromedp.WSURLReadTimeout(2*time.Minute),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	limited, expire := context.WithTimeout(context.Background(), 3*time.Minute)
	allocator, release := chromedp.NewExecAllocator(limited, options...)
	site, _, _ := strings.Cut(url, "#")
	var mu sync.Mutex
	var problems []string
	ctx, shut := chromedp.NewContext(allocator, chromedp.WithListener(func(event any) {
		mu.Lock()
		defer mu.Unlock()
		switch e := event.(type) {
		case *runtime.EventExceptionThrown:
			problems = append(problems, fmt.Sprintf("%+v", e.ExceptionDetails.Exception))
		case *network.EventRequestWillBeSent:
			if !strings.HasPrefix(strings.TrimPrefix(e.Request.URL, "blob:"), site) && !strings.HasPrefix(e.Request.URL, "data:") {
				problems = append(problems, "a request to "+e.Request.URL)
			}
		}
	}))
	t.Cleanup(func() {
		shut()
		release()
		expire()
		mu.Lock()
		defer mu.Unlock()
		assert.Empty(t, problems)
	})
	page := tab{t, ctx}
	page.do(chromedp.EmulateViewport(width, 860), chromedp.Navigate(url))
	return page
}

func (p tab) do(actions ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	require.NoError(p.t, chromedp.Do(p.ctx, actions...))
}

// until waits for a condition in JavaScript, in which $ finds an element by its id.
func (p tab) until(condition string) {
	p.t.Helper()
	for met := false; !met; time.Sleep(10 * time.Millisecond) {
		var err error
		met, err = chromedp.Run(p.ctx, chromedp.Evaluate[bool]("(($) => Boolean("+condition+"))((id) => document.getElementById(id))"))
		require.NoError(p.t, err, condition)
	}
}

func (p tab) shows(id, text string) {
	p.t.Helper()
	p.until(fmt.Sprintf("$(%q).textContent.includes(%q)", id, text))
}

func (p tab) click(id string) {
	p.t.Helper()
	p.do(chromedp.Click(chromedp.ID(id)))
}

func (p tab) set(id, value string) {
	p.t.Helper()
	p.do(chromedp.SetValue(chromedp.ID(id), value))
}

func (p tab) shoot(name string) {
	p.t.Helper()
	if *screenshots != "" {
		picture, err := chromedp.Run(p.ctx, chromedp.FullScreenshot(100))
		require.NoError(p.t, err)
		require.NoError(p.t, os.WriteFile(filepath.Join(*screenshots, name+".png"), picture, 0o666))
	}
}

const now = `parseFloat($("time").textContent)`

// labelsApart holds if several events have a label, and no two labels touch.
const labelsApart = `((boxes) => boxes.length >= 3 && boxes.every((a, i) => boxes.slice(0, i).every((b) =>
	a.right <= b.left || b.right <= a.left || a.bottom <= b.top || b.bottom <= a.top)))(
	[...document.querySelectorAll(".label")].map((label) => label.getBoundingClientRect()))`

func TestEveryControlInABrowser(t *testing.T) {
	t.Parallel()
	s := open(t, compile(t, "{agents: 400, time: 1e5, seed: 1}", ""), 20)
	page := browse(t, s.url, 1240)
	page.until(now + " > 0")
	page.set("speed", "500")
	page.until(now + " > 400")
	page.click("pause")
	page.shows("pause", "Play")

	page.until("window.before = " + now)
	page.do(chromedp.KeyEvent("sss"))
	page.until(now + " > before + 1.5 && " + now + " <= before + 3 && " + now + " % 1 == 0")
	page.do(chromedp.Focus(chromedp.ID("add")), chromedp.KeyEvent("\r"))
	page.shows("agents", "500")
	page.click("remove")
	page.shows("agents", "400")
	page.click("poach")
	page.shows("agents", "300")
	page.set("count", "1e9")
	page.click("add")
	page.shows("problem", "of memory")

	page.set("rate", "2")
	page.click("trickle")
	page.click("pause")
	page.until(`parseInt($("agents").textContent.replaceAll(",", "")) > 340`)
	page.click("trickle")
	page.shows("trickle", "Start")
	page.click("partition")
	page.shows("note", "Part 2")
	page.until(`/lost[1-9]/.test($("messages").textContent)`)
	page.click("partition")
	page.shows("partition", "Partition")
	page.click("pause")
	page.set("count", "1e6")
	page.click("corrupt")
	page.until(`parseInt($("median").textContent) > 33`)
	page.set("variable", "time")

	page.do(chromedp.Reload())
	// Which events have room for a label depends on the browser's speed, but each has a tooltip.
	page.until(`$("main-plot").querySelector(".event title")?.textContent == "+100 agents"`)
	page.until(`$("dial").querySelector(".solid") && $("histogram").querySelector("rect") && $("speed").value == "500"`)
	page.until(labelsApart)
	page.shows("phases", "in exchange")
	page.shoot("desktop")
	page.click("end")
	page.shows("closing", "counting ran for")
	assert.Len(t, s.replays(t).Events, 8)

	page.do(chromedp.EmulateViewport(360, 700), chromedp.Reload())
	page.shows("closing", "counting ran for")
	page.until(`document.documentElement.scrollWidth <= 360 && $("add").matches(":disabled")`)
	page.until(labelsApart)
	page.shoot("phone")
}

func TestAStallIsShownWhileItLastsAndTheReportOpensWithAToken(t *testing.T) {
	t.Parallel()
	s := open(t, compile(t, "{agents: 200, time: 1e6, seed: 1, engine: array}", ""), 2000)
	server := httptest.NewServer(accessPolicy{name: "127.0.0.1", token: "secret"}.guard(s.session.routes()))
	t.Cleanup(server.Close)
	page := browse(t, server.URL+"/#token=secret", 390)
	page.until(now + ` > 0 && $("stall").hidden && $("main-plot").querySelector(".half") && $("main-plot").querySelector(".dotted")`)
	page.click("trickle")
	page.shows("stall", "the clock has stalled")
	page.shoot("stall")
	page.click("trickle")
	page.until(`$("stall").hidden && $("main-plot").querySelector(".stall")`)

	page.click("end")
	page.until(`$("report").href && ($("report").target = "_self")`)
	page.click("report")
	page.do(chromedp.WaitVisible(chromedp.CSS(".failure")))
	page.until(`getComputedStyle(document.querySelector(".failure")).color == "rgb(255, 255, 255)"`)
	page.until(`document.images[0].naturalWidth > 0 && document.images[0].naturalWidth < 390 && document.documentElement.scrollWidth <= 390`)
	page.shoot("report")
}

func TestARuleFilesNamesStayTextInABrowser(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "r"), []byte(`"<img src=x>" + "<img src=x>" -> "<img src=x>" + F`), 0o666))
	page := browse(t, open(t, compile(t, "{agents: 50, time: 1e5, protocol: 'rules:file=r'}", dir), 100).url, 1240)
	page.shows("states", "<img src=x>1F49")
	page.shows("main-legend", "<img src=x>")
	page.until(`document.title.startsWith("popemu: r, seed") && $("protocol").textContent.startsWith("r, seed")`)
	page.until(`!document.querySelector("img") && $("dial-card").hidden`)
	page.shoot("rules")
}

func TestCensusUnderChurnInABrowser(t *testing.T) {
	t.Parallel()
	s := open(t, compile(t, "{agents: 200, time: 600, seed: 1, engine: array, protocol: census, adversary: 'arrivals:rate=0.5'}", ""), 0)
	connect, routes := make(chan struct{}), s.session.routes()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/api/state" {
			select {
			case <-connect:
			case <-r.Context().Done():
			}
		}
		routes.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	page := browse(t, server.URL+"/", 1240)
	page.until(`document.body.innerText.includes("Connecting") && !/\d|Pause/.test(document.body.innerText)`)
	page.shoot("connecting")
	close(connect)
	page.shows("closing", "census ran for")
	page.until(`$("connecting").hidden && $("dial").querySelector(".solid") && !/exchange|hold/.test($("dial-card").textContent)`)
	page.until(`document.body.innerText.includes("Poach those with the highest output")`)
	// The minimum falls to 0 with every newcomer, but the edge of the range must not follow it each time.
	page.until(`((ys) => ys.filter((y, i) => Math.abs(y - ys[i - 1]) > 60).length < 20)([...document.querySelector("polygon.all").points].map((p) => p.y))`)
	page.shoot("census")
	page.do(chromedp.EmulateViewport(390, 700), chromedp.Reload())
	page.shows("closing", "census ran for")
	page.until(`document.documentElement.scrollWidth <= 390`)
	page.shoot("census-phone")
}
