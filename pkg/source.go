// Package pkg embeds the source of the packages beneath it, from which each
// step's code fingerprint is made.
package pkg

import "embed"

// Source holds the Go and assembly files under pkg, and each assets folder.
// A test fails if a file that is built escapes these patterns.
//
//go:embed */*.go */*/*.go */*/*.s */internal/*/*.go */internal/*/*.s */*/internal/*/*.go */assets */*.yaml
var Source embed.FS
