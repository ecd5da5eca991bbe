// Package pack undoes what was done to a file to make it small: compression,
// and zip or tar archives. It holds what comes out to the limits on size.
package pack

import (
	"errors"
	"fmt"
)

// MaxBytes limits one file, as stored and when unpacked.
const MaxBytes = 8 << 30

// Bars compress about fivefold. Past expansionFloor, maxExpansion means that
// the file holds something else.
const (
	maxExpansion   = 200
	expansionFloor = 32 << 20
)

// A refusal says why a file is not read, and what to do about it. Any other
// error is a decoder's or the system's.
type refusal struct{ error }

func (r refusal) Unwrap() error { return r.error }

// Refuse returns an error that [Damaged] leaves as it is.
func Refuse(format string, args ...any) error { return refusal{fmt.Errorf(format, args...)} }

// Unsupported refuses a file that may well be valid.
func Unsupported(feature, remedy string) error {
	return Refuse("%s is not supported; %s", feature, remedy)
}

// TooLarge refuses what is over a limit in bytes.
func TooLarge(what string, limit int64) error {
	return Refuse("%s is over the limit of %d MiB; split it by asset or by year", what, limit>>20)
}

// Damaged blames a decoder's error on the file. It leaves nil, and an error
// that has its reason already, as they are.
func Damaged(format string, err error) error {
	if _, explained := errors.AsType[refusal](err); explained || err == nil {
		return err
	}
	return Refuse("the %s data is damaged or cut short (%w); download or export the file again", format, err)
}

// CheckSize refuses a file of packed bytes that unpacks to too many.
func CheckSize(packed, unpacked int64) error {
	if err := checkExpansion(packed, unpacked); err != nil || unpacked <= MaxBytes {
		return err
	}
	return TooLarge("the unpacked file", MaxBytes)
}

func checkExpansion(packed, unpacked int64) error {
	if unpacked > expansionFloor && unpacked > maxExpansion*packed {
		return Refuse("the file unpacks to over %d times its size, which is the limit, since bars never do; "+
			"check that it is the right file", maxExpansion)
	}
	return nil
}
