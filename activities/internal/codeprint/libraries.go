package codeprint

import "runtime/debug"

// Libraries returns the version of each module built into this program. A test
// binary has none.
func Libraries() map[string]string {
	versions := map[string]string{}
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, dep := range info.Deps {
			if versions[dep.Path] = dep.Version; dep.Replace != nil {
				versions[dep.Path] += " => " + dep.Replace.Version + dep.Replace.Sum
			}
		}
	}
	return versions
}
