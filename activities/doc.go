// Package activities holds the study's steps and their wiring.
//
// graph.go declares the graph, as [Study]. Each stage has a step_*.go file: it
// loads its inputs, calls a package under pkg, and saves its outputs. A [Plan]
// describes a run before it starts, and an [Archive] reads one from the store.
package activities
