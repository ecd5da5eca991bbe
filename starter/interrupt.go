package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/topogrid/topogrid/pkg/durable"
)

// grace is how long a command has to end by itself after Ctrl-C.
const grace = 1500 * time.Millisecond

// interruptible returns a context that Ctrl-C or SIGTERM cancels. The process
// then ends within the grace, or at a second signal, whatever the command is
// doing. So no reader or writer has to watch the context.
func interruptible() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		<-signals
		cancel()
		select {
		case <-signals:
		case <-time.After(grace):
		}
		durable.Abandon()
		time.AfterFunc(100*time.Millisecond, func() { os.Exit(1) }) // Standard error may be a full pipe.
		fmt.Fprintln(os.Stderr, "starter: interrupted")
		os.Exit(1)
	}()
	return ctx
}
