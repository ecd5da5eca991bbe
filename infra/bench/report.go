package main

import (
	"fmt"
	"math"
	"os"
	"regexp"
	"runtime"
	"strings"
	"time"

	"golang.org/x/text/language"
	"golang.org/x/text/message"
)

// A line is one line of the table.
type line struct {
	row, what  string
	ours, peer string
	ratio      float64 // 0 if there is none
	target     string  // empty if there is none
	met        bool
	agreement  string
}

// race compares two times for the same work.
func race(what string, ours, theirs time.Duration, peer string, target float64, agreement string) line {
	ratio := theirs.Seconds() / ours.Seconds()
	return line{
		what: what, ours: duration(ours), peer: peer + " " + duration(theirs),
		ratio: ratio, target: "≥ " + count(int(target)) + "×", met: ratio >= target, agreement: agreement,
	}
}

func (b *bench) report(lines []line) string {
	var cells [][]string
	for _, l := range lines {
		var ratio, met string
		if l.ratio > 0 {
			ratio = figure(l.ratio) + "×"
		}
		if l.target != "" && !b.quick {
			met = "**no**"
			if l.met {
				met = "yes"
			}
		}
		cells = append(cells, []string{"`" + l.row + "`", l.what, l.ours, l.peer, ratio, l.target, met, l.agreement})
	}
	var parts []string
	if b.quick {
		parts = append(parts, "These are the small sizes of --quick. The targets do not apply to them.\n")
	}
	if len(cells) > 0 {
		parts = append(parts, table([]string{"row", "what", "topogrid", "against", "ratio", "target", "met", "answers differ by"}, cells))
	}
	parts = append(parts, b.notes...)
	parts = append(parts, strings.Join(append([]string{hardware()}, b.peers...), "; ")+".\n")
	return strings.Join(parts, "\n")
}

func table(header []string, cells [][]string) string {
	text := "| " + strings.Join(header, " | ") + " |\n" + strings.Repeat("|---", len(header)) + "|\n"
	var body strings.Builder
	for _, row := range cells {
		body.WriteString("| " + strings.Join(row, " | ") + " |\n")
	}
	return text + body.String()
}

// hardware names the processor and memory where Linux tells them.
func hardware() string {
	text := fmt.Sprintf("%d cores", runtime.GOMAXPROCS(0))
	if model := procField("cpuinfo", "model name"); model != "" {
		text += " of " + model
	}
	var kB int64
	if _, err := fmt.Sscan(procField("meminfo", "MemTotal"), &kB); err == nil {
		text += ", " + memory(kB<<10)
	}
	return fmt.Sprintf("%s, %s/%s, %s", text, runtime.GOOS, runtime.GOARCH, runtime.Version())
}

func procField(file, key string) string {
	text, _ := os.ReadFile("/proc/" + file)
	if m := regexp.MustCompile(`(?m)^` + key + `\s*:\s*(.+)$`).FindSubmatch(text); m != nil {
		return string(m[1])
	}
	return ""
}

var english = message.NewPrinter(language.English)

func count(n int) string { return english.Sprintf("%d", n) }

// figure writes three significant digits, or all whole ones.
func figure(x float64) string {
	if x == 0 {
		return "0"
	}
	decimals := max(0, 2-int(math.Floor(math.Log10(math.Abs(x)))))
	return english.Sprintf(fmt.Sprintf("%%.%df", decimals), x)
}

func duration(d time.Duration) string {
	if d.Abs() < time.Second {
		return figure(d.Seconds()*1e3) + " ms"
	}
	return figure(d.Seconds()) + " s"
}

const gigabyte = 1e9

func memory(bytes int64) string {
	if bytes < gigabyte {
		return figure(float64(bytes)/1e6) + " MB"
	}
	return figure(float64(bytes)/gigabyte) + " GB"
}

func percent(part, whole float64) string { return fmt.Sprintf("%.1f%%", 100*part/whole) }
