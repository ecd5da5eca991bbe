//go:build unix

package main

import (
	"bytes"
	"flag"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/starter/internal/outdir"
	"github.com/topogrid/topogrid/starter/internal/upkeep"
)

var trials = flag.Int("trials", 3, "number of trials of TestFaults")

// TestFaults takes a study through a bad store and up to three blows at random
// moments, and then lets it finish on the store that it left. A trial's number
// seeds its faults; which request meets which fault depends on timing too.
//
// Most trials have a worker process of their own on a shared server. In every
// tenth the starter runs both, so that they are killed with it.
func TestFaults(t *testing.T) {
	t.Parallel()
	unbroken := newWorkspace(t)
	_, server := newWorkspace(t, fmt.Sprint(lifetime, "=", *trials)).startUI()
	unbroken.run(0, tinyRun(t)...)
	for seed := range *trials {
		t.Run(fmt.Sprintf("seed %d", seed), func(t *testing.T) {
			t.Parallel()
			tr := &trial{T: t, random: rand.New(rand.NewPCG(uint64(seed), 0)), unbroken: unbroken, bucket: newBucket(t)}
			tr.w = newWorkspace(t, append(tr.bucket.env(), "GOMAXPROCS=1", "GOGC=400")...)
			var err error
			if tr.store, err = artifact.Open(t.Context(), tr.bucket.url+"&anonymous=true"); err != nil {
				t.Fatal(err)
			}
			defer tr.store.Close()
			if seed%10 != 0 {
				tr.w.env = append(tr.w.env, "TEMPORAL_ADDRESS="+server.Temporal, fmt.Sprint("TEMPORAL_TASK_QUEUE=trial-", seed))
				tr.worker = tr.startWorker()
			}
			tr.inherit()
			for range 1 + tr.random.IntN(3) {
				if tr.suffer(seed%20 == 19) {
					return
				}
			}
			tr.finish()
		})
	}
}

type trial struct {
	*testing.T
	random      *rand.Rand
	w, unbroken *workspace
	bucket      *bucket
	store       *artifact.Store // the same bucket, for the test's own use
	worker      *process        // nil where the starter is its own
}

func (tr *trial) startWorker() *process {
	return startWorker(tr.T, tr.w.env, "--slots", "2").says("worker ready")
}

// oldRun is the run that a trial's cleanings remove.
const oldRun = "20000101-000000-old"

// inherit leaves in the store what a killed run might: the input files, and some
// of the steps. The trial finds them cached just when a cleaning may remove them.
func (tr *trial) inherit() {
	from, share := os.DirFS(tr.unbroken.path(".topogrid/store")), tr.random.Float64()
	err := fs.WalkDir(from, ".", func(name string, _ fs.DirEntry, err error) error {
		if kind := (artifact.Object{Name: name}).Kind(); err == nil && (kind == artifact.Blob || kind == artifact.StepRecord && tr.random.Float64() < share-0.3) {
			var data []byte
			if data, err = fs.ReadFile(from, name); err == nil {
				_, err = tr.bucket.objects.PutObject(bucketName, name, map[string]string{}, bytes.NewReader(data), int64(len(data)), nil)
			}
		}
		return err
	})
	plan, ofPlan := tr.store.Put(tr.Context(), []byte("{}"))
	if ofRun := tr.store.PutRun(tr.Context(), &artifact.Run{ID: oldRun, Status: artifact.Interrupted, Plan: plan}); err != nil || ofPlan != nil || ofRun != nil {
		tr.Fatal(err, ofPlan, ofRun)
	}
}

// runs returns the IDs of the stored runs. The bucket must be healed.
func (tr *trial) runs() []string {
	ids, err := tr.store.RunIDs(tr.Context())
	if err != nil {
		tr.Fatal(err)
	}
	return ids
}

// nextCommand mostly resumes, if there is a run, and otherwise runs the study again.
func (tr *trial) nextCommand() []string {
	runs, _, err := tr.store.Runs(tr.Context())
	if err != nil {
		tr.Fatal(err)
	}
	if tr.random.IntN(5) == 0 || len(runs) == 0 || runs[len(runs)-1].ID == oldRun {
		return tinyRun(tr.T)
	}
	return []string{"resume", runs[len(runs)-1].ID, "--out", "results"}
}

// suffer runs one command on a bad store, and deals it one blow. With
// deadStall, one request is never answered. It reports whether the run finished.
func (tr *trial) suffer(deadStall bool) bool {
	args, clean := tr.nextCommand(), []string{"cache", "gc"}
	if slices.Contains(tr.runs(), oldRun) {
		clean = append(clean, "--remove", oldRun)
	}
	blows := []string{"kill", "interrupt", "full disk", "gc during", "gc before", "kill worker", "suspend worker"}
	if tr.worker == nil {
		blows = append(blows[:5], "kill", "kill")
	}
	blow := blows[tr.random.IntN(len(blows))]
	s := &saboteur{bucket: tr.bucket, random: rand.New(rand.NewPCG(tr.random.Uint64(), 0)), left: 1 + tr.random.IntN(120), due: make(chan struct{})}
	s.deadStall, s.spareCleaning, s.budget = deadStall, tr.random.IntN(3) > 0, 1+tr.random.IntN(6)
	tr.bucket.meddle(s.meddle)
	cleaner := &workspace{t: tr.T, dir: tr.w.dir, env: append(slices.Clone(tr.w.env), "AWS_ACCESS_KEY_ID=gc")}
	var gc *process
	if blow == "gc before" { // The run starts while it deletes.
		gc = cleaner.start(clean...)
		gc.until("it deletes", func() bool { return s.count("slow delete") > 0 || gc.ended() })
	}
	p := tr.w.start(args...)
	select {
	case <-s.due:
	case <-p.done:
	case <-time.After(testLimit):
		tr.Fatalf("no end to: %v", p)
	}
	time.Sleep(time.Duration(tr.random.IntN(50)) * time.Millisecond) // So that not every blow falls in a request.
	if p.ended() && gc == nil {
		blow = "late " + blow
	}
	switch blow {
	case "kill":
		p.kill()
	case "interrupt":
		_ = p.cmd.Process.Signal(syscall.SIGINT) // It may have ended just now.
	case "full disk":
		s.fill(time.Duration(tr.random.IntN(4000)) * time.Millisecond)
	case "gc during":
		gc = cleaner.start(clean...)
	case "kill worker":
		tr.worker.kill()
		tr.worker = tr.startWorker()
	case "suspend worker": // at times for longer than its heartbeats may be missed
		tr.worker.signal(syscall.SIGSTOP)
		time.Sleep(time.Duration(tr.random.IntN(14)) * time.Second)
		tr.worker.signal(syscall.SIGCONT)
	}
	status := p.wait()
	if gc != nil && gc.wait() == 2 {
		tr.Errorf("a fault passed for bad input, or caused a crash: %v", gc)
	}
	tr.bucket.heal()
	_, said, _ := strings.Cut(p.stderr.String(), "\nstarter: ")
	tr.Logf("%s, %s: exit status %d, faults %v %.300q", args[0], blow, status, s, said)
	switch status {
	case 0:
		tr.wantUnbroken()
	case 2:
		tr.Errorf("a fault passed for bad input, or caused a crash: %v", p)
	}
	return status == 0
}

// finish lets the study end on a store that works, with its damage left in place.
func (tr *trial) finish() {
	p := tr.w.start(tr.nextCommand()...)
	// An attempt that was still under way may fail of what it met before.
	if p.wait() == 1 && strings.Contains(p.stderr.String(), "following it") {
		p = tr.w.start(tr.nextCommand()...)
	}
	p.wantExit(0)
	tr.wantUnbroken()
}

// wantUnbroken compares every result, and looks for what a cleaning should have left.
func (tr *trial) wantUnbroken() {
	tr.Helper()
	names := outdir.Written(tr.unbroken.path("results"))
	if got := outdir.Written(tr.w.path("results")); !slices.Equal(got, names) || len(names) < 7 {
		tr.Fatalf("the results are %v, but an unbroken run gives %v", got, names)
	}
	for _, name := range names {
		if name != summaryFile && name != studyFile && tr.w.read("results/"+name) != tr.unbroken.read("results/"+name) {
			tr.Errorf("%s is not that of an unbroken run", name)
		}
	}
	if audit, err := upkeep.Verify(tr.Context(), tr.store); err != nil || len(audit.Missing) > 0 {
		tr.Errorf("the store lacks objects: %+v, %v", audit, err)
	}
	if tr.worker == nil {
		tr.w.wantNoOrphans()
	}
}

// A saboteur spoils some requests, and says when a set number have come.
type saboteur struct {
	bucket *bucket
	due    chan struct{}
	// spareCleaning lets a cleaning get as far as deleting, which any fault would prevent.
	spareCleaning bool

	mu        sync.Mutex
	random    *rand.Rand
	left      int
	budget    int // of requests that fail; more would only repeat the same retries
	deadStall bool
	fullUntil time.Time
	faults    map[string]int
}

func (s *saboteur) meddle(w http.ResponseWriter, r request) bool {
	refuse := func(status int, code, message string) {
		w.WriteHeader(status)
		fmt.Fprintf(w, "<Error><Code>%s</Code><Message>%s</Message></Error>", code, message)
	}
	switch fault, stall := s.draw(r); fault {
	case "error":
		w.WriteHeader(http.StatusInternalServerError)
	case "misleading error":
		w.Header().Set("X-Amz-Request-Id", "4A301F")
		refuse(http.StatusServiceUnavailable, "SlowDown", "shard 301: NoSuchKey, 404 not found, checksum did not match")
	case "no space":
		refuse(http.StatusInsufficientStorage, "StorageFull", "the drives are full")
	case "hang up":
		panic(http.ErrAbortHandler)
	case "stall", "dead stall", "slow delete":
		select {
		case <-r.Context().Done():
		case <-time.After(stall):
		}
		return r.Context().Err() != nil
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
	stall = time.Duration(s.random.IntN(500)) * time.Millisecond
	n, writes := s.random.IntN(200), r.Method == http.MethodPut
	switch {
	case r.Method == http.MethodDelete:
		fault = "slow delete"
	case r.object == "format.json", r.from("gc") && s.spareCleaning: // Without the first a worker does not start.
		return "", 0
	case writes && time.Now().Before(s.fullUntil):
		fault = "no space"
	case s.deadStall && n < 2:
		fault, stall, s.deadStall = "dead stall", testLimit, false
	case n >= 194:
		fault = "stall"
	case s.budget == 0:
		return "", 0
	case n < 1:
		fault = "error"
	case n < 3:
		fault = "misleading error"
	case n < 4:
		fault = "hang up"
	case n < 5 && r.Method == http.MethodGet && r.object != "":
		fault = "short read"
	case n < 9 && writes:
		fault = "short write"
	case n < 14 && writes:
		fault = "unreported short write"
	default:
		return "", 0
	}
	if n < 14 && s.budget > 0 {
		s.budget--
	}
	if s.faults == nil {
		s.faults = map[string]int{}
	}
	s.faults[fault]++
	return fault, stall
}

// fill refuses every write for a while.
func (s *saboteur) fill(d time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.fullUntil = time.Now().Add(d)
}

func (s *saboteur) count(fault string) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.faults[fault]
}

func (s *saboteur) String() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return fmt.Sprint(s.faults)
}
