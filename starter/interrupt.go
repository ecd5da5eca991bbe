package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"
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
		unfinished.discard()
		time.AfterFunc(100*time.Millisecond, func() { os.Exit(1) }) // Standard error may be a full pipe.
		fmt.Fprintln(os.Stderr, "starter: interrupted")
		os.Exit(1)
	}()
	return ctx
}

// unfinished holds the temporary files and folders that a forced exit must not leave.
var unfinished = scratch{paths: map[string]bool{}}

type scratch struct {
	mu    sync.Mutex
	paths map[string]bool
}

// add takes charge of a temporary path. Calling remove deletes what is left of it.
func (s *scratch) add(path string) (remove func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.paths == nil { // The process is ending.
		os.RemoveAll(path)
	} else {
		s.paths[path] = true
	}
	return func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		os.RemoveAll(path)
		delete(s.paths, path)
	}
}

func (s *scratch) discard() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for path := range s.paths {
		os.RemoveAll(path)
	}
	s.paths = nil
}
