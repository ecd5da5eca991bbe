package eodhd

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"

	"github.com/topogrid/topogrid/pkg/durable"
	"github.com/topogrid/topogrid/pkg/market"
)

const (
	stateDir      = ".eodhd" // hidden, so that readers of bars pass it by
	ledgerVersion = 1
)

// A ledger holds all that was downloaded for one ticker, as EODHD sent it.
// The ticker's CSV file is derived from it.
type ledger struct {
	Version  int          `json:"version"`
	Days     span         `json:"days"`    // every one was asked for; meaningless without Bars
	Warning  string       `json:"warning"` // EODHD's own; the days may be incomplete
	Splits   []Split      `json:"splits"`  // nil until asked for after the latest bars
	Unpriced []int64      `json:"unpriced"`
	Bars     []market.Bar `json:"bars"`
}

// A folder is the locked destination of a fetch.
type folder struct {
	dir   string
	state string // of this interval's ledgers
	lock  *flock.Flock
}

func openFolder(dir string, daily bool) (*folder, error) {
	interval, other := "5-minute", "daily"
	if daily {
		interval, other = other, interval
	}
	f := &folder{dir, filepath.Join(dir, stateDir, interval), flock.New(filepath.Join(dir, stateDir, "lock"))}
	if err := os.MkdirAll(f.state, 0o777); err != nil {
		return nil, err
	}
	if locked, err := f.lock.TryLock(); err != nil {
		return nil, err
	} else if !locked {
		return nil, fmt.Errorf("another fetch is writing to %s; wait for it to end", dir)
	}
	if ledgers, _ := os.ReadDir(filepath.Join(dir, stateDir, other)); len(ledgers) > 0 {
		f.close()
		return nil, fmt.Errorf("%s holds %s bars, which must not be mixed with %s ones; choose another folder", dir, other, interval)
	}
	return f, nil
}

func (f *folder) close() { _ = f.lock.Unlock() } // The lock ends with the process in any case.

func (f *folder) csvPath(ticker string) string    { return filepath.Join(f.dir, ticker+".csv") }
func (f *folder) ledgerPath(ticker string) string { return filepath.Join(f.state, ticker+".ledger") }

// load returns the ticker's ledger, which is empty at first.
func (f *folder) load(ticker string) (*ledger, error) {
	data, err := os.ReadFile(f.ledgerPath(ticker))
	if errors.Is(err, fs.ErrNotExist) {
		if _, err := os.Lstat(f.csvPath(ticker)); err == nil {
			return nil, fmt.Errorf("%s exists, and there is no record of having fetched it; move it away, or choose another folder", f.csvPath(ticker))
		}
		return &ledger{Version: ledgerVersion}, nil
	} else if err != nil {
		return nil, err
	}
	l := new(ledger)
	if json.Unmarshal(data, l) != nil || l.Version != ledgerVersion {
		return nil, fmt.Errorf("%s is damaged or from a newer release; delete it and %s to download the bars again", f.ledgerPath(ticker), f.csvPath(ticker))
	}
	return l, nil
}

func (f *folder) save(ticker string, l *ledger) error {
	return f.replace(f.ledgerPath(ticker), func(w io.Writer) error { return json.NewEncoder(w).Encode(l) })
}

// replace writes a file whole or not at all.
func (f *folder) replace(path string, write func(io.Writer) error) error {
	if err := durable.WriteFile(path, write); err != nil {
		return &failure{general: true, text: fmt.Sprintf("write %s: %v", path, err)}
	}
	return nil
}
