package main

import (
	"context"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"

	"github.com/topogrid/topogrid/starter/internal/lineage"
)

// TestLineageInBrowser reads Temporal's UI as a user does. What the pages must
// say comes from the set-up, and from what `starter lineage` finds in the store.
func TestLineageInBrowser(t *testing.T) {
	b := newBrowser(t)
	w := newWorkspace(t)
	const flat = "A_B*C"
	assets := []string{"BRK.B", "^GSPC", "ES=F", "BTC/USDT", "_$X--Y$_", flat}
	writeRenamedMarket(w, assets, flat)
	study := []string{"run", "--data", "bars", "--timeframes", "30m,60m", "--variants", "I", "--set", "vae.epochs=2"}
	trace := func(cell string) lineage.Chain {
		return stdoutJSON[lineage.Chain](w.run(0, "lineage", "last", cell, "--json"))
	}

	// Each run hosts its own server, so the UI shows both after a restart.
	w.run(1, study...)
	first := trace("2025Q2/60m/I").Run
	w.run(1, append(study, "--variants", "I,II")...)
	server, at := w.startUI()
	second := trace("2025Q2/60m/I").Run

	list := func(ui, query string, want ...string) {
		t.Helper()
		b.open(ui + "/namespaces/default/workflows?query=" + url.PathEscape(query))
		b.lists(want...)
	}
	list(at.UI, fmt.Sprintf(`StudyRun=%q AND Quarter="2025Q2" AND Timeframe="30m"`, first), first+"/2025Q2/30m", first+"/2025Q2/30m/I")
	list(at.UI, fmt.Sprintf(`Variant="II" AND FailedAssets=%q`, flat), second+"/2025Q2/30m/II", second+"/2025Q2/60m/II")

	// In the second run variant I is cached, but for the cell that fails again.
	list(at.UI, fmt.Sprintf(`StudyRun=%q AND Timeframe="60m" AND Variant="I"`, second), second+"/2025Q2/60m/I")
	b.click(second + "/2025Q2/60m/I")
	b.click("User Metadata")
	w.run(0, "ui", "--help").says("User Metadata")
	fits := map[string]lineage.Link{}
	for _, asset := range assets {
		fit := trace("2025Q2/60m/I/" + asset).Steps[0]
		state := "cached, computed by " + first + "/2025Q2/60m/I"
		if asset == flat {
			state = "failed error: " + fit.Cause
		}
		b.shows(fitParagraph(fit, state))
		fits[asset] = fit
	}
	b.click(first + "/2025Q2/60m/I")
	b.lists(first + "/2025Q2/60m/I")

	b.open(fits["BTC/USDT"].URL)
	b.shows(first+"/2025Q2/60m/I", fitParagraph(fits["BTC/USDT"], "computed"), "the close is constant at 100")
	b.click("History")
	b.shows("fit • 2025Q2/60m/I/" + flat)

	// This training outlasts the test, so its workflows stay open.
	server.kill()
	run := w.start(append(study, "--ui", "--timeframes", "60m", "--set", "vae.epochs=100000000")...)
	var found []string
	run.until("it names its run and its UI", func() bool {
		found = regexp.MustCompile(`(?s)run (\S+):.*(http://[\d.:]+)\s`).FindStringSubmatch(run.stderr.String())
		return found != nil
	})
	panel := found[1] + "/2025Q2/60m"
	list(found[2], fmt.Sprintf(`StudyRun=%q AND Timeframe="60m"`, found[1]), panel, panel+"/I")
	b.click(panel)
	b.click("User Metadata")
	b.shows("Running", "topology 2025Q2/60m cached, computed by "+first+"/2025Q2/60m", "2025Q2/60m/I started as "+panel+"/I")
}

// fitParagraph is how the UI must describe a cell with the default settings at 60m.
func fitParagraph(fit lineage.Link, state string) string {
	text := fmt.Sprintf("fit %s %s inputs: scores=%s parameters: fofr.horizon_days=2 fofr.window_days=5 session_minutes=390 timeframe=60m",
		fit.Path, state, fit.Inputs["scores"].Short())
	if fit.State.Done() {
		text += " outputs: fit=" + fit.Outputs["fit"].Digest.Short()
	}
	return text + " cache key: " + fit.Key.Short()
}

// writeRenamedMarket writes synthetic assets to bars/, one with a constant price.
func writeRenamedMarket(w *workspace, assets []string, flat string) {
	w.run(0, "synth", "--assets", fmt.Sprint(len(assets)), "--quarters", "1", "--out", "bars")
	for i, asset := range assets {
		name := fmt.Sprintf("SYN%03d", i+1)
		bars := w.read("bars/" + name + ".csv")
		if asset == flat {
			bars = regexp.MustCompile(name+`(,[^,]*){4}`).ReplaceAllString(bars, name+",100,100,100,100")
		}
		if err := os.WriteFile(w.path("bars/"+name+".csv"), []byte(strings.ReplaceAll(bars, name, asset)), 0o600); err != nil {
			w.t.Fatal(err)
		}
	}
}

// A browser is one tab of headless Chromium. Its test fails if a page asks
// another host for anything, or breaks its content policy.
type browser struct {
	t   *testing.T
	tab context.Context
}

func newBrowser(t *testing.T) *browser {
	names := []string{"chromium", "chromium-browser", "google-chrome"}
	i := slices.IndexFunc(names, func(name string) bool {
		_, err := exec.LookPath(name)
		return err == nil
	})
	if i < 0 {
		t.Skipf("no Chromium: none of %v is on PATH", names)
	}
	options := []chromedp.ExecAllocatorOption{chromedp.ExecPath(names[i]), chromedp.WindowSize(1400, 1200), chromedp.WSURLReadTimeout(testLimit)}
	for flag := range strings.FieldsSeq("headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update disable-sync") {
		options = append(options, chromedp.Flag(flag, true))
	}
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox)
	}
	ctx, stop := chromedp.NewExecAllocator(context.WithoutCancel(t.Context()), options...)
	t.Cleanup(stop)

	var mu sync.Mutex
	var own int
	var faults []string
	tab, closeTab := chromedp.NewContext(ctx, chromedp.WithListener(func(event any) {
		mu.Lock()
		defer mu.Unlock()
		switch e := event.(type) {
		case *network.EventRequestWillBeSent:
			if u, err := url.Parse(e.Request.URL); err == nil && u.Hostname() == "127.0.0.1" {
				own++
			} else if err != nil || u.Host != "" {
				faults = append(faults, e.Request.URL)
			}
		case *log.EventEntryAdded:
			if strings.Contains(e.Entry.Text, "Content Security Policy") {
				faults = append(faults, e.Entry.Text)
			}
		}
	}))
	if err := chromedp.Do(tab); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		closeTab()
		mu.Lock()
		defer mu.Unlock()
		if own == 0 || len(faults) > 0 {
			t.Errorf("%d requests to the UI; foreign or blocked: %q", own, faults)
		}
	})
	return &browser{t, tab}
}

func (b *browser) open(address string) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.tab, testLimit)
	defer cancel()
	if err := chromedp.Do(ctx, chromedp.Navigate(address)); err != nil {
		b.t.Fatalf("open %s: %v", address, err)
	}
}

// until runs a script until its result passes. The script has all, which finds
// elements in the page and in the frames that hold its Markdown. The UI reads
// lists and details only once, so a page that stays wrong is loaded again.
func (b *browser) until(what, script string, passes func(string) bool) {
	b.t.Helper()
	const all = `const all = selector => [document, ...[...document.querySelectorAll("iframe")].map(f => f.contentDocument)]
		.flatMap(d => [...d?.querySelectorAll(selector) ?? []]);`
	ctx, cancel := context.WithTimeout(b.tab, testLimit)
	defer cancel()
	var last string
	for patience, since := 15*time.Second, time.Now(); ctx.Err() == nil; time.Sleep(200 * time.Millisecond) {
		got, err := chromedp.Run(ctx, chromedp.Evaluate[string]("{"+all+script+"}"))
		if err != nil { // The page is being replaced.
			continue
		}
		if last = strings.Join(strings.Fields(got), " "); passes(last) {
			return
		}
		if time.Since(since) > patience {
			_ = chromedp.Do(ctx, chromedp.Reload()) // If it fails, so does the wait.
			patience, since = 2*patience, time.Now()
		}
	}
	b.t.Fatalf("waited in vain until the page %s; it has: %s", what, last)
}

// shows waits for each text, however it is broken into lines.
func (b *browser) shows(texts ...string) {
	b.t.Helper()
	for _, text := range texts {
		b.until(fmt.Sprintf("shows %q", text), `all("body").map(e => e.innerText).join(" ")`, func(got string) bool { return strings.Contains(got, text) })
	}
}

// lists waits until the table has these workflows, given in order, and no others.
func (b *browser) lists(ids ...string) {
	b.t.Helper()
	b.until(fmt.Sprintf("lists %q", ids), `all("tbody tr").map(row => row.querySelector("a")?.innerText.trim()).sort().join(" ")`,
		func(got string) bool { return got == strings.Join(ids, " ") })
}

// click follows, in this tab, the link whose first line is text.
func (b *browser) click(text string) {
	b.t.Helper()
	b.until(fmt.Sprintf("links to %q", text), fmt.Sprintf(`
		const link = all("a").find(a => a.innerText.trim().split("\n")[0] == %q);
		if (link?.ownerDocument == document) link.click(); else if (link) location = link.href;
		link ? "found" : document.body.innerText`, text), func(got string) bool { return got == "found" })
}
