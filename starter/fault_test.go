//go:build unix

package main

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/topogrid/topogrid/pkg/artifact"
)

var trials = flag.Int("trials", 3, "number of trials of TestFaults")

// TestFaults takes a study through a bad store and up to three stops at random
// moments, and then lets it finish on the store that it left. A trial's number
// seeds its faults; which request meets which fault depends on timing too.
func TestFaults(t *testing.T) {
	t.Parallel()
	for seed := range *trials {
		t.Run(fmt.Sprintf("seed %d", seed), func(t *testing.T) {
			t.Parallel()
			random := rand.New(rand.NewPCG(uint64(seed), 0))
			b := newBucket(t)
			w := newWorkspace(t, b.env()...)
			for range 1 + random.IntN(3) {
				args := nextCommand(t, b, random)
				s := &saboteur{bucket: b, random: rand.New(rand.NewPCG(random.Uint64(), 0)), left: 1 + random.IntN(400), due: make(chan struct{})}
				b.meddle(s.meddle)
				p := w.start(args...)
				select {
				case <-s.due:
				case <-p.done:
				case <-time.After(testLimit):
					t.Fatalf("no end to: %v", p)
				}
				time.Sleep(time.Duration(random.IntN(50)) * time.Millisecond) // So that not every stop is in a request.
				stop := []syscall.Signal{syscall.SIGKILL, syscall.SIGKILL, syscall.SIGKILL, syscall.SIGINT}[random.IntN(4)]
				_ = p.cmd.Process.Signal(stop) // It may have ended already.
				status := p.wait()
				t.Logf("%s, %v: exit status %d, %d steps stored, faults %v", args[0], stop, status, b.steps(t), s.tally())
				switch status {
				case 0:
					w.wantUnbroken("results")
				case 2:
					t.Errorf("a fault passed for bad input, or caused a crash: %v", p)
				}
			}
			b.heal()
			p := w.start(nextCommand(t, b, random)...)
			// With half of its record or plan a run cannot be resumed, and says so.
			if p.wait() == 1 && strings.Contains(p.stderr.String(), "is damaged; run the study again") {
				t.Log("the run's own record was cut short")
				p = w.start(smallRun(t)...)
			}
			p.wantExit(0)
			w.wantUnbroken("results")
			w.wantNoOrphans()
		})
	}
}

// A bucket keeps a checksum with each object, so its client meets damage first.
func TestDamageInABucketIsNotAnOutage(t *testing.T) {
	b := newBucket(t)
	for _, entry := range b.env() {
		name, value, _ := strings.Cut(entry, "=")
		t.Setenv(name, value)
	}
	store, err := artifact.Open(t.Context(), b.url)
	if err != nil {
		t.Fatal(err)
	}
	defer store.Close()
	data := []byte("whole when it was first stored")
	ref, err := store.Put(t.Context(), data)
	if err != nil {
		t.Fatal(err)
	}
	b.storeHalf(request{object: ref.Object(), body: data})
	if err := store.Verify(t.Context(), ref); !errors.Is(err, artifact.ErrDamaged) {
		t.Errorf("Verify: %v, want it damaged", err)
	}
}

// nextCommand mostly resumes, if there is a run, and otherwise runs the study again.
func nextCommand(t *testing.T, b *bucket, random *rand.Rand) []string {
	if random.IntN(4) == 0 || b.count(t, "runs/") == 0 {
		return smallRun(t)
	}
	return []string{"resume"}
}

// A saboteur spoils some requests, and says when a set number have come.
type saboteur struct {
	bucket *bucket
	due    chan struct{}

	mu     sync.Mutex
	random *rand.Rand
	left   int
	faults map[string]int
}

func (s *saboteur) meddle(w http.ResponseWriter, r request) bool {
	switch fault, stall := s.draw(r); fault {
	case "error":
		w.WriteHeader(http.StatusInternalServerError)
	case "hang up":
		panic(http.ErrAbortHandler)
	case "stall":
		return pause(r.Context(), stall) != nil
	case "short read":
		w.Header().Set("Content-Length", strconv.Itoa(1000))
		_, _ = w.Write([]byte("{")) // The client's complaint is the point.
	case "short write":
		s.bucket.storeHalf(r)
		w.WriteHeader(http.StatusInternalServerError)
	case "unreported short write":
		s.bucket.storeHalf(r)
	default:
		return false
	}
	return true
}

func (s *saboteur) draw(r request) (fault string, stall time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.left--; s.left == 0 {
		close(s.due)
	}
	switch n, writes := s.random.IntN(100), r.Method == http.MethodPut; {
	case n < 1:
		fault = "error"
	case n < 2:
		fault = "hang up"
	case n < 5:
		fault = "stall"
	case n < 6 && r.Method == http.MethodGet && r.object != "":
		fault = "short read"
	case n < 10 && writes:
		fault = "short write"
	case n < 15 && writes:
		fault = "unreported short write"
	default:
		return "", 0
	}
	if s.faults == nil {
		s.faults = map[string]int{}
	}
	s.faults[fault]++
	return fault, time.Duration(s.random.IntN(500)) * time.Millisecond
}

func (s *saboteur) tally() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return fmt.Sprint(s.faults)
}
