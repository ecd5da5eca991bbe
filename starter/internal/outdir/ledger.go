package outdir

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/topogrid/topogrid/pkg/artifact"
)

// ledgerFile has a line, as sha256sum prints it, for each file that was ever
// written to the folder. Lines are only added, so two commands lose none.
const ledgerFile = ".topogrid-written"

type entry struct {
	name   string
	digest artifact.Digest
}

type ledger map[entry]bool

func isResultName(name string) bool {
	return fs.ValidPath(name) && filepath.IsLocal(name) && name != "." && name != ledgerFile && !strings.ContainsAny(name, "\r\n")
}

func readLedger(dir string) ledger {
	text, err := os.ReadFile(filepath.Join(dir, ledgerFile))
	if err != nil {
		return adopt(dir)
	}
	l := ledger{}
	for line := range strings.SplitSeq(string(text), "\n") {
		if digest, name, _ := strings.Cut(strings.TrimSuffix(line, "\r"), "  "); digest != "" && isResultName(name) {
			l[entry{name, artifact.Digest(digest)}] = true
		}
	}
	return l
}

func (l ledger) names() []string {
	var names []string
	for e := range l {
		names = append(names, e.name)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func (l ledger) proves(dir, name string) bool {
	digest, _ := digestOf(dir, name)
	return l[entry{name, digest}]
}

// extend adds to the ledger's file the entries that it lacks.
func (l ledger) extend(dir string, entries []entry) error {
	path := filepath.Join(dir, ledgerFile)
	if _, err := os.Stat(path); err == nil {
		entries = slices.DeleteFunc(entries, func(e entry) bool { return l[e] })
	} else {
		for adopted := range l {
			entries = append(entries, adopted)
		}
	}
	if len(entries) == 0 {
		return nil
	}
	text := []byte("\n") // which ends a line that a full disk cut short
	for _, e := range entries {
		text = fmt.Appendf(text, "%s  %s\n", e.digest, e.name)
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o666)
	if err != nil {
		return err
	}
	_, err = f.Write(text)
	return errors.Join(err, f.Sync(), f.Close())
}

var studyResult = regexp.MustCompile(`^(summary\.json|study\.yaml|report\.html|\w+\.(csv|parquet)|figures/[\w-]+\.(svg|pdf)|tables/[\w-]+\.tex)$`)

// adopt makes a ledger for a study's results that have none: those of the first
// release, or a copy without hidden files. They are known by their summary and
// their study together, and the summary lists the rest.
func adopt(dir string) ledger {
	l, path := ledger{}, filepath.Join(dir, "summary.json")
	var summary struct {
		Run          string
		Steps, Paper json.RawMessage
		Files        []string
	}
	study, _ := os.ReadFile(filepath.Join(dir, "study.yaml")) // What cannot be read is not adopted.
	text, _ := os.ReadFile(path)
	last, err := os.Stat(path)
	if err != nil || !bytes.HasPrefix(study, []byte("# Resolved by topogrid")) ||
		json.Unmarshal(text, &summary) != nil || summary.Run == "" || summary.Steps == nil || summary.Paper == nil {
		return l
	}
	for _, name := range summary.Files {
		// A file much newer than the summary has been edited.
		if info, err := os.Stat(filepath.Join(dir, name)); err != nil || !studyResult.MatchString(name) || info.ModTime().Sub(last.ModTime()) > 10*time.Second {
			continue
		}
		if digest, _ := digestOf(dir, name); digest != "" {
			l[entry{name, digest}] = true
		}
	}
	return l
}
