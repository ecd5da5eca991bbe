package report

import (
	"context"
	"fmt"
	"math"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"gonum.org/v1/gonum/floats"

	"github.com/topogrid/topogrid/pkg/factorial"
	"github.com/topogrid/topogrid/pkg/internal/measure"
)

// startBrowser skips the test if there is no Chromium.
func startBrowser(t *testing.T) context.Context {
	var path string
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path == "" {
			path, _ = exec.LookPath(name)
		}
	}
	if path == "" {
		t.Skip("the report's scripts are not tested: there is no chromium on PATH")
	}
	options := []chromedp.ExecAllocatorOption{chromedp.ExecPath(path), chromedp.Flag("no-sandbox", os.Getuid() == 0)}
	for _, flag := range []string{
		"headless", "hide-scrollbars", "disable-gpu", "disable-quic", "no-first-run", "disable-background-networking", "disable-component-update", "disable-sync",
	} {
		options = append(options, chromedp.Flag(flag, true))
	}
	ctx, stop := context.WithTimeout(t.Context(), 3*time.Minute)
	t.Cleanup(stop)
	ctx, stop = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(stop)
	ctx, stop = chromedp.NewContext(ctx)
	t.Cleanup(stop)
	if err := chromedp.Do(ctx); err != nil {
		t.Fatal(err)
	}
	return ctx
}

type tab struct {
	*testing.T
	ctx context.Context
}

// open shows a page. The test fails if the page logs anything or makes a request.
func open(browser context.Context, t *testing.T, page string, before ...chromedp.Action[chromedp.Void]) tab {
	path := filepath.Join(t.TempDir(), "report.html")
	if err := os.WriteFile(path, []byte(page), 0o600); err != nil {
		t.Fatal(err)
	}
	address := (&url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/")}).String()
	var mu sync.Mutex
	var faults []string
	var heard bool
	ctx, stop := chromedp.NewContext(browser, chromedp.WithListener(func(event any) {
		mu.Lock()
		defer mu.Unlock()
		switch e := event.(type) {
		case *runtime.EventExceptionThrown:
			faults = append(faults, fmt.Sprintf("%s %+v", e.ExceptionDetails.Text, e.ExceptionDetails.Exception))
		case *runtime.EventConsoleAPICalled:
			faults = append(faults, "console."+string(e.Type))
		case *log.EventEntryAdded:
			faults = append(faults, e.Entry.Text)
		case *network.EventRequestWillBeSent:
			heard = true
			if e.Request.URL != address && !strings.HasPrefix(e.Request.URL, "data:") {
				faults = append(faults, "a request for "+e.Request.URL)
			}
		}
	}))
	t.Cleanup(func() {
		stop()
		mu.Lock()
		defer mu.Unlock()
		if !heard {
			t.Error("not even the request for the page was seen")
		}
		for _, fault := range faults {
			t.Error(fault)
		}
	})
	b := tab{t, ctx}
	b.do(chromedp.EmulateViewport(1280, 800), chromedp.Steps(before...), chromedp.Navigate(address))
	return b
}

func (b tab) do(actions ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	if err := chromedp.Do(b.ctx, actions...); err != nil {
		b.Fatal(err)
	}
}

func evaluate[T any](b tab, script string) T {
	b.Helper()
	v, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](script))
	if err != nil {
		b.Fatal(err)
	}
	return v
}

func (b tab) text(selector string) string {
	b.Helper()
	return evaluate[string](b, fmt.Sprintf("document.querySelector(%q).textContent", selector))
}

// unfold opens every part of the page, and waits until it is drawn.
func (b tab) unfold() tab {
	b.Helper()
	evaluate[bool](b, `!document.querySelectorAll("details").forEach(d => d.open = true)`)
	b.do(chromedp.WaitVisible(chromedp.CSS("#cell-body > p")))
	return b
}

func (b tab) click(cell int) {
	b.Helper()
	b.do(chromedp.Click(chromedp.CSS(fmt.Sprintf(`[data-cell="%d"]`, cell))))
}

func (b tab) wantCell(c Cell) {
	b.Helper()
	if got, want := b.text("#cell-name"), fmt.Sprintf("%s in %s, %s bars, variant %s", c.Asset, c.Quarter, c.Timeframe, c.Variant); got != want {
		b.Errorf("the cell shown is %q, want %q", got, want)
	}
}

func TestInBrowser(t *testing.T) {
	browser, f := startBrowser(t), hostileFixture(t)
	page := f.render(t)["report.html"]

	t.Run("mouse and keyboard choose a cell", func(t *testing.T) {
		b := open(browser, t, page).unfold()
		b.wantCell(f.Cells[14])
		wantAll(t, b.text("#cell"), "is a discovery")
		b.click(5)
		b.wantCell(f.Cells[5])
		wantAll(t, b.text("#cell"), fmt.Sprintf("Robust test, p%.3f", f.Cells[5].PRobust), "The paper’s test, p (rejects on noise)",
			f.Cells[5].FitDigest, "fofr.window_days = 5", "starter lineage last 2025Q2/30m/I/NVDA")
		if charts := evaluate[int](b, `document.querySelectorAll("#cell svg").length`); charts != 5 {
			t.Errorf("the cell has %d charts, want 5", charts)
		}
		for _, step := range []struct {
			key  string
			want int
		}{{kb.ArrowDown, 5}, {kb.ArrowRight, 11}, {kb.ArrowUp, 10}, {kb.End, 46}, {kb.Home, 4}, {kb.ArrowLeft, 4}, {kb.ArrowUp, 3}} {
			b.do(chromedp.KeyEvent(step.key))
			b.wantCell(f.Cells[step.want])
		}
		wantAll(t, b.text("#cell"), "This cell failed", "is constant", `starter lineage last '2025Q2/30m/I/it'\''s`)
		if failed := evaluate[int](b, `document.querySelectorAll("#heat .failed").length`); failed != 1 {
			t.Errorf("%d cells are marked as failed, want 1", failed)
		}
	})

	t.Run("the keyboard alone reaches the grid", func(t *testing.T) {
		b := open(browser, t, page).unfold()
		b.do(chromedp.Focus(chromedp.CSS("#measure")), chromedp.KeyEvent(kb.ArrowDown))
		wantAll(t, b.text("#reading"), "The paper’s test rejects", "The robust test rejects")
		b.do(chromedp.KeyEvent(kb.Tab), chromedp.KeyEvent(kb.ArrowDown))
		b.wantCell(f.Cells[15])
	})

	t.Run("names stay text", func(t *testing.T) {
		b := open(browser, t, page).unfold()
		for i := range hostile {
			b.click(i)
			link := evaluate[string](b, "location.href")
			b.do(chromedp.Navigate("about:blank"), chromedp.Navigate(link))
			b.wantCell(f.Cells[i])
		}
		if evaluate[bool](b, `"attacked" in window || document.scripts.length != 2 || document.images.length > 0`) {
			t.Error("a name became markup")
		}
	})

	t.Run("every cell and colouring draws", func(t *testing.T) {
		broken := evaluate[[]string](open(browser, t, page).unfold(), `[
			...cells.map(c => (choose(c.index), byId("cell-body").innerHTML.replace(/data:[^"]*/, ""))),
			...colourings().map(c => (paintGrid(c), byId("heat").innerHTML + byId("legend").innerHTML)),
		].flatMap(markup => markup.match(/.{0,60}(NaN|undefined|Infinity)/g) ?? [])`)
		if len(broken) > 0 {
			t.Error(broken)
		}
	})

	t.Run("the marginals are fofr's", func(t *testing.T) {
		b := open(browser, t, page).unfold()
		byHorizon, byLag := f.of(f.Cells[5]).fit.Surface.Marginals()
		for name, want := range map[string][]float64{"byHorizon": byHorizon, "byLag": byLag} {
			got := evaluate[[]float64](b, "surfaceOf(cells[5], study.details[5])."+name+".map(bp => bp / 1e4)")
			// The page has rounded coefficients. A chart's pixel is 0.6% of its height.
			if off := floats.Distance(got, want, math.Inf(1)) / floats.Norm(want, math.Inf(1)); off > 0.006 {
				t.Errorf("%s is off by %.3f of its height", name, off)
			}
		}
	})

	t.Run("each heading is aligned as its column is", func(t *testing.T) {
		b := open(browser, t, page).unfold()
		if askew := evaluate[[]string](b, `[...document.querySelectorAll("table.figures:has(thead)")].flatMap(t => [...t.rows[0].cells].filter((head, i) =>
			getComputedStyle(head).textAlign != getComputedStyle(t.rows[1].cells[i]).textAlign).map(head => t.dataset.name + ": " + head.textContent))`); len(askew) > 0 {
			t.Error(askew)
		}
	})

	t.Run("a phone does not scroll sideways", func(t *testing.T) {
		b := open(browser, t, page, chromedp.EmulateViewport(360, 740))
		if height := evaluate[int](b, "document.documentElement.scrollHeight"); height > 6000 {
			t.Errorf("the page starts %d px tall", height)
		}
		if over := evaluate[int](b.unfold().unfold(), "document.documentElement.scrollWidth - innerWidth"); over > 0 {
			t.Errorf("the page is %d px too wide", over)
		}
	})

	t.Run("without scripts", func(t *testing.T) {
		b := open(browser, t, page, chromedp.Func(func(ctx context.Context, _ *chromedp.Target) error {
			_, err := chromedp.Call(ctx, emulation.SetScriptExecutionDisabled, emulation.SetScriptExecutionDisabledParams{Value: true})
			return err
		}))
		b.do(chromedp.Click(chromedp.CSS("#models summary")), chromedp.Click(chromedp.CSS("#grid summary")))
		wantAll(t, evaluate[string](b, "document.body.innerText"), f.Evidence.Verdict.Text, "Pooled surface", "Overall LRT", "needs JavaScript")
	})

	t.Run("links unfold, and pickers change the view", func(t *testing.T) {
		b := open(browser, t, page)
		b.do(chromedp.Click(chromedp.CSS(`.answers [href="#signal-2"]`)), chromedp.WaitVisible(chromedp.CSS("#signal-2[open] select")),
			chromedp.Focus(chromedp.CSS("#signal-2 select")), chromedp.KeyEvent(kb.ArrowDown))
		wantAll(t, b.text("#signal-2 .view:not([hidden])"), "bars of 60m")
		wantAll(t, b.text("#signal-1 .view:not([hidden])"), "bars of 30m")
	})

	t.Run("printing unfolds the page, and folds it again", func(t *testing.T) {
		b := open(browser, t, page)
		evaluate[bool](b, `!addEventListener("beforeprint", () => window.printed = document.body.innerText)`)
		must(chromedp.Run(b.ctx, chromedp.PrintToPDF()))
		wantAll(t, evaluate[string](b, "printed"), "Overall LRT", "zscore: the pooled test", "Tests and measures")
		if unfolded := evaluate[int](b, `document.querySelectorAll("details[open]").length`); unfolded != 1 {
			t.Errorf("%d parts are unfolded afterwards, want 1", unfolded)
		}
	})

	t.Run("a grid that is unfolded before the script runs", func(t *testing.T) {
		open(browser, t, strings.Replace(page, `id="grid"`, `id="grid" open`, 1)).wantCell(f.Cells[14])
	})

	t.Run("no cells", func(t *testing.T) {
		b := open(browser, t, ownSignals(t, 3, 50).render(t)["report.html"])
		must(chromedp.Run(b.ctx, chromedp.PrintToPDF()))
		wantAll(t, b.text("h1"), "edge")
	})

	t.Run("an unbalanced grid", func(t *testing.T) {
		late := newFixture(t, []string{"2024", "2025"}, []string{"1d"}, []string{"I"}, numbered("A", 3), never)
		late.Cells = slices.Delete(late.Cells, 1, 2)
		late.judge()
		b := open(browser, t, late.render(t)["report.html"]).unfold()
		b.click(1)
		wantAll(t, b.text("#cell"), "A2 has no cell in this year")
		wantAll(t, b.text("#legend"), "not in the study")
		b.click(4)
		b.wantCell(late.Cells[3])
		wantAll(t, b.text("#cell"), fmt.Sprintf("Robust test, p%.3f", late.Cells[3].PRobust), late.Cells[3].FitDigest)
	})

	t.Run("an added measure", func(t *testing.T) {
		t.Cleanup(func() { measure.Added, measures = measure.Added[:len(measure.Added)-1], measures[:len(measures)-1] })
		measure.Added = append(measure.Added, measure.Definition{Name: "third", Title: "One third", Share: func(_, _ []float64) float64 { return 1.0 / 3 }})
		measures = factorial.Measures()
		b := open(browser, t, newFixture(t, []string{"2025Q2"}, []string{"60m"}, []string{"I"}, numbered("A", 3), never).render(t)["report.html"]).unfold()
		wantAll(t, b.text("#cell"), "One third0.33")
		b.do(chromedp.Focus(chromedp.CSS("#measure")), chromedp.KeyEvent("One"))
		wantAll(t, evaluate[string](b, "squares[0].title"), "One third: 0.33")
	})

	t.Run("every cell failed", func(t *testing.T) {
		none := newFixture(t, []string{"2025Q2"}, []string{"60m"}, []string{"I"}, numbered("A", 3), func(int) bool { return true })
		wantAll(t, open(browser, t, none.render(t)["report.html"]).unfold().text("#cell"), "This cell failed")
	})

	t.Run("a large grid", func(t *testing.T) {
		large := newFixture(t, numbered("Q", 4), paperTimeframes, numbered("V", 3), numbered("A", 101), never)
		b := open(browser, t, large.render(t)["report.html"]).unfold()
		b.do(chromedp.SendKeys(chromedp.CSS("#find input"), "a101"))
		if rows := evaluate[int](b, `document.querySelectorAll("#heat tbody tr:not([hidden])").length`); rows != 4 {
			t.Errorf("the search leaves %d rows, want one for each quarter", rows)
		}
		b.click(len(large.Cells) - 1)
		b.wantCell(large.Cells[len(large.Cells)-1])
		evaluate[bool](b, `!choose(cells.findIndex(c => !study.details[c.index]))`)
		wantAll(t, b.text("#cell"), "Robust test, p", "starter export last surface")
	})
}
