// Package activities holds the study's steps and the Temporal activities that
// run them.
//
// graph.go wires the steps into the study's DAG. Each step_*.go file is one
// stage: it loads its inputs by digest, calls a package under pkg, and stores
// the outputs. The activities ask the cache what is left to do, and do one step.
//
// The package is exported for the starter and the worker. Its API follows their
// needs; programs should use the commands, or the numeric packages under pkg.
package activities
