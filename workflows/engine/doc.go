// Package engine runs any [dag.Graph] on Temporal. It names no stage.
//
// Each part of the graph has a workflow. That asks what is ready beneath it,
// starts it, and asks again when something ends, so a step starts as soon as its
// inputs exist. It holds only what is running; the graph and the steps' states
// are in the store.
//
// An activity costs more than a small step, so it takes a batch of them. Each
// step of a batch still has its own key, record and failure.
//
// [NewWorker] serves the workflows and their activities, and [Start] begins a
// run. Package starter/launch does both, and brings a server.
package engine
