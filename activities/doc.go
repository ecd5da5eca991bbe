// Package activities holds the study's steps and the Temporal activities that
// run them.
//
// graph.go wires the steps into the study's DAG. Each stage has a step_*.go
// file: it loads its inputs by digest, calls a package under pkg, and stores
// the outputs. The activities ask the cache what is left to do, and do one step.
//
// A worker registers [Activities]. A [Plan] describes a run before it starts,
// and an [Archive] reads one from the store.
package activities
