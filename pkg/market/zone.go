package market

import (
	"archive/zip"
	_ "embed"
	"fmt"
	"io/fs"
	"strings"
	"sync"
	"time"
)

// zoneinfo is release 2025c of the IANA time zone database, which is in the
// public domain. To update it, copy lib/time/zoneinfo.zip from a newer Go.
//
//go:embed assets/zoneinfo.zip
var zoneinfo string

var zones = sync.OnceValues(func() (*zip.Reader, error) {
	return zip.NewReader(strings.NewReader(zoneinfo), int64(len(zoneinfo)))
})

// LoadZone returns the time zone with an IANA name. Unlike [time.LoadLocation]
// it never reads the machine's database, so all machines give the same bars.
func LoadZone(name string) (*time.Location, error) {
	if name == "UTC" {
		return time.UTC, nil
	}
	all, err := zones()
	if err != nil {
		return nil, fmt.Errorf("read the time zones: %w", err)
	}
	data, err := fs.ReadFile(all, name)
	if err != nil {
		return nil, fmt.Errorf("unknown time zone %q", name)
	}
	return time.LoadLocationFromTZData(name, data)
}
