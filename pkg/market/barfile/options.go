package barfile

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/topogrid/topogrid/pkg/market"
	"github.com/topogrid/topogrid/pkg/market/barfile/internal/cell"
)

// Options settle what a file leaves open. They are the study file's input
// section. A setting that is empty or "auto" is inferred.
type Options struct {
	// Timezone is the zone of stamps that carry none, as in America/New_York or UTC+2.
	Timezone string `json:"timezone"`
	// Stamp is "open" or "close": the end of a bar that its time marks.
	Stamp string `json:"stamp"`
	// DateOrder is "mdy", "dmy" or "ymd", for dates such as 02/03/25.
	DateOrder string `json:"date_order"`
	// Decimal is "point" or "comma".
	Decimal string  `json:"decimal"`
	Columns Columns `json:"columns"`
}

// Columns maps fields to columns, each by its name or its number from 1.
type Columns struct {
	// Time holds the whole stamp, or the time of day if Date is set.
	Time   string `json:"time,omitempty"`
	Date   string `json:"date,omitempty"`
	Asset  string `json:"asset,omitempty"`
	Open   string `json:"open,omitempty"`
	High   string `json:"high,omitempty"`
	Low    string `json:"low,omitempty"`
	Close  string `json:"close,omitempty"`
	Volume string `json:"volume,omitempty"`
}

const (
	auto    = "auto"
	atOpen  = "open"
	atClose = "close"
)

// DefaultOptions infers everything.
func DefaultOptions() Options {
	return Options{Timezone: auto, Stamp: auto, DateOrder: auto, Decimal: auto}
}

func declared(setting string) bool { return setting != "" && setting != auto }

// Validate reports the first setting that has no meaning.
func (o Options) Validate() error {
	if _, err := o.Zone(); err != nil {
		return err
	}
	return cmp.Or(
		oneOf("stamp", o.Stamp, atOpen, atClose),
		oneOf("date_order", o.DateOrder, string(cell.MonthFirst), string(cell.DayFirst), string(cell.YearFirst)),
		oneOf("decimal", o.Decimal, "point", "comma"),
	)
}

func oneOf(key, value string, allowed ...string) error {
	if declared(value) && !slices.Contains(allowed, value) {
		return fmt.Errorf("%s is %q, but it must be %s or auto", key, value, strings.Join(allowed, ", "))
	}
	return nil
}

// Zone returns the zone that Timezone declares, or nil if it declares none.
func (o Options) Zone() (*time.Location, error) {
	if !declared(o.Timezone) {
		return nil, nil
	}
	// Local would make results depend on the machine, and people who write EST
	// or CET seldom mean a clock without summer time.
	zone, err := zoneNamed(o.Timezone)
	if err != nil || zone != time.UTC && !strings.ContainsAny(o.Timezone, "/+-") && o.Timezone != "GMT" {
		return nil, fmt.Errorf("timezone is %q, which is not a known zone; "+
			"use a name such as America/New_York or UTC, or a fixed offset such as UTC-5", o.Timezone)
	}
	return zone, nil
}

// zoneNamed returns the zone of an IANA name, or of an offset such as UTC+2.
func zoneNamed(name string) (*time.Location, error) {
	if minutes, ok := cell.Offset(strings.ToUpper(name)); ok && strings.ContainsAny(name, "+-") {
		return time.FixedZone(name, 60*int(minutes)), nil
	}
	if strings.EqualFold(name, "UTC") {
		return time.UTC, nil
	}
	return market.LoadZone(name)
}
