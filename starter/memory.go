package main

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// paceCollections sets the garbage collector's pace, and does so again after each
// collection. No one GOGC suits both a small heap, where every collection has to
// mark the server, and a large grid's, which is cheap to mark and must not double.
func paceCollections() {
	const room, least, most = 200 << 20, 33, 400 // bytes, and percent of the live heap
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(int(min(max(100*room/(live[0].Value.Uint64()+1), least), most)))
	runtime.AddCleanup(new(*int), func(struct{}) { paceCollections() }, struct{}{})
}
