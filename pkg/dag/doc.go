// Package dag declares a graph of steps and runs it through a content-addressed
// cache. It knows nothing of markets or of Temporal: it says which steps a store
// still lacks, and computes one when asked.
//
// A step is a struct with a Run method. Its fields of type [Input], or slices or
// maps of them, are the blobs that it may read, and its other fields are its
// parameters. Both go into its key, with a fingerprint of the code that it runs,
// so a step cannot depend on anything that its key leaves out.
//
// [Define] names a function that adds steps to a [Scope]. Edges, keys, order,
// progress and lineage all follow from that one function. Package
// starter/launch runs the result on Temporal.
package dag
