//go:build unix

package main

import (
	"bytes"
	"errors"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"

	"github.com/topogrid/topogrid/pkg/artifact"
)

// A bucket is an S3 server on loopback, with which a test can interfere.
type bucket struct {
	url     string
	objects *s3mem.Backend
	meddler atomic.Pointer[meddler]
}

// A meddler sees each request first, and reports whether it has dealt with it.
type meddler func(w http.ResponseWriter, r request) (done bool)

type request struct {
	*http.Request
	object string
	body   []byte
}

// writesStep reports whether r stores the record of a step of this stage.
func (r request) writesStep(stage string) bool {
	return r.Method == http.MethodPut && strings.HasPrefix(r.object, "steps/") && bytes.Contains(r.body, []byte(`"stage":"`+stage+`"`))
}

// from reports whether r comes from a process with this access key.
func (r request) from(key string) bool {
	return strings.Contains(r.Header.Get("Authorization"), "Credential="+key+"/")
}

const bucketName = "studies"

func newBucket(t *testing.T) *bucket {
	b := &bucket{objects: s3mem.New()}
	if err := b.objects.CreateBucket(bucketName); err != nil {
		t.Fatal(err)
	}
	s3 := gofakes3.New(b.objects).Server()
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		if err != nil {
			return // The client died.
		}
		r.Body = io.NopCloser(bytes.NewReader(body))
		if m := b.meddler.Load(); m == nil || !(*m)(w, request{r, strings.TrimPrefix(r.URL.Path, "/"+bucketName+"/"), body}) {
			s3.ServeHTTP(w, r)
		}
	}))
	server.Config.ErrorLog = log.New(io.Discard, "", 0) // It would complain of each killed client.
	server.Start()
	t.Cleanup(server.Close)
	b.url = "s3://" + bucketName + "?endpoint=" + server.URL + "&use_path_style=true&region=us-east-1"
	return b
}

// env points a process at the bucket. The SDK's own retries would hide faults.
func (b *bucket) env() []string {
	return []string{
		"TOPOGRID_STORE=" + b.url, "AWS_ACCESS_KEY_ID=test", "AWS_SECRET_ACCESS_KEY=test",
		"AWS_EC2_METADATA_DISABLED=true", "AWS_MAX_ATTEMPTS=1",
	}
}

func (b *bucket) meddle(m meddler) { b.meddler.Store(&m) }
func (b *bucket) heal()            { b.meddler.Store(nil) }

// storeHalf keeps the first half of a write, as no real bucket should.
func (b *bucket) storeHalf(r request) {
	half := r.body[:len(r.body)/2]
	_, _ = b.objects.PutObject(bucketName, r.object, map[string]string{}, bytes.NewReader(half), int64(len(half)), nil) // Memory does not fail.
}

// steps counts the step records.
func (b *bucket) steps(t *testing.T) int { return b.count(t, "steps/") }

func (b *bucket) count(t *testing.T, prefix string) int {
	list, err := b.objects.ListBucket(bucketName, &gofakes3.Prefix{HasPrefix: true, Prefix: prefix}, gofakes3.ListBucketPage{})
	if err != nil {
		t.Fatal(err)
	}
	return len(list.Contents)
}

// A gate keeps requests waiting, and so holds a run at a known point.
type gate struct {
	held   atomic.Int32
	opened chan struct{}
	open   func()
}

func newGate() *gate {
	g := &gate{opened: make(chan struct{})}
	g.open = sync.OnceFunc(func() { close(g.opened) })
	return g
}

// hold waits until the gate opens, or reports that the client has given up.
func (g *gate) hold(r request) (gone bool) {
	g.held.Add(1)
	select {
	case <-g.opened:
	case <-r.Context().Done():
	}
	return r.Context().Err() != nil
}

func (g *gate) reached() bool { return g.held.Load() > 0 }

// holdAt keeps any step of a stage from finishing.
func (b *bucket) holdAt(stage string) *gate {
	g := newGate()
	b.meddle(func(_ http.ResponseWriter, r request) bool { return r.writesStep(stage) && g.hold(r) })
	return g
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
