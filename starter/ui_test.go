//go:build unix

package main

import (
	"context"
	"encoding/csv"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"
)

// TestLineageInBrowser reads Temporal's UI as a user does. What the pages must
// say comes from the set-up, from cells.csv and from what `starter lineage` finds.
func TestLineageInBrowser(t *testing.T) {
	b := newBrowser(t)
	w := newWorkspace(t)
	const flat = "A_B*C"
	assets := []string{"BRK.B", "^GSPC", "ES=F", "BTC/USDT", "_$X--Y$_", flat}
	writeRenamedMarket(w, assets, flat)
	study := []string{"run", "--data", "bars", "--timeframes", "30m,60m", "--variants", "I", "--set", "vae.epochs=2", "--json"}
	type named struct{ Run string }

	// The first run hosts its own server, so the UI shows it after a restart. The
	// second has a queue of its own, whose worker is gone before any page is read.
	first := stdoutJSON[named](w.run(1, study...)).Run
	_, at := w.startUI()
	cluster := []string{"--temporal", at.Temporal, "--store", at.Store, "--task-queue", "gone"}
	worker := startWorker(t, nil, cluster...)
	second := stdoutJSON[named](w.run(1, slices.Concat(study, cluster, []string{"--variants", "I,II"})...)).Run
	worker.kill()

	list := func(query string, want ...string) {
		t.Helper()
		b.open(at.UI + "/namespaces/default/workflows?query=" + url.PathEscape(query))
		b.lists(want...)
	}
	list(fmt.Sprintf(`StudyRun=%q AND Quarter="2025Q2" AND Timeframe="30m"`, first), first+"/2025Q2/30m", first+"/2025Q2/30m/I")
	list(fmt.Sprintf(`Variant="II" AND FailedAssets=%q`, flat), second+"/2025Q2/30m/II", second+"/2025Q2/60m/II")

	// Two clicks from the run's page. Variant I is cached, but for the cell that fails again.
	b.open(at.UI + "/namespaces/default/workflows/" + second)
	b.click("User Metadata")
	b.click("2025Q2/60m")
	w.run(0, "ui", "--help").says("User Metadata")
	rows, err := csv.NewReader(strings.NewReader(w.read("results/cells.csv"))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	var last chain
	for _, row := range rows[1:] {
		if row[1] != "60m" {
			continue
		}
		cell := strings.Join(row[:4], "/")
		last = stdoutJSON[chain](w.run(0, "lineage", second, cell, "--json"))
		fit := last.Steps[0]
		state := map[string]string{"I": "cached, computed by run " + first, "II": "computed by run " + second}[row[2]]
		if row[3] == flat {
			b.shows("fit " + cell + ": failed: " + fit.Cause)
			continue
		}
		p, _ := strconv.ParseFloat(row[slices.Index(rows[0], "p_robust")], 64)
		b.shows(fmt.Sprintf("fit %s: p_robust %.3g,", cell, p),
			fmt.Sprintf("%s; reads scores %.12s from score %s; key %.12s", state, fit.Inputs["scores"], strings.Join(row[:3], "/"), fit.Key))
	}
	for _, step := range last.Steps {
		b.shows(step.Stage+" "+step.Path+": ", fmt.Sprintf("key %.12s", step.Key))
	}
	for _, file := range last.Files {
		b.shows(fmt.Sprintf("file %s %.12s", filepath.Base(file.Path), file.Digest))
	}

	// A link of `starter lineage` leads to the workflow that computed the step.
	b.open(stdoutJSON[chain](w.run(0, "lineage", second, "2025Q2/60m/I/BTC/USDT", "--json")).Steps[0].URL)
	b.shows(first+"/2025Q2/60m/I", "the close is constant at 100")
}

// A chain is what `starter lineage --json` prints.
type chain struct {
	Steps []struct {
		Stage, Path, Cause, Key, URL string
		Inputs                       map[string]string
	}
	Files []struct{ Path, Digest string }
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

// shows waits for each text, however it is broken into lines. It keeps scrolling
// the boxes of JSON, which hold only what is in view.
func (b *browser) shows(texts ...string) {
	b.t.Helper()
	for _, text := range texts {
		b.until(fmt.Sprintf("shows %q", text), `
			all(".cm-scroller").forEach(e => e.scrollTop = e.scrollTop + e.clientHeight < e.scrollHeight - 1 ? e.scrollTop + 600 : 0);
			all("body").map(e => e.innerText).join(" ")`, func(got string) bool { return strings.Contains(got, text) })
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
