package artifact_test

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"gocloud.dev/blob"
	_ "gocloud.dev/blob/fileblob" // to write behind a folder's back

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/artifact/storetest"
)

// A subject is a store under test, with a way to write behind its back.
type subject struct {
	*testing.T
	*artifact.Store
	raw *blob.Bucket
}

func open(t *testing.T, location string) subject {
	t.Helper()
	store, err := artifact.Open(t.Context(), location)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { store.Close() })
	return subject{T: t, Store: store}
}

func (s subject) ok(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s subject) is(err, want error, words string) {
	s.Helper()
	if !errors.Is(err, want) || !strings.Contains(err.Error(), words) {
		s.Errorf("got %v, want %v with %q", err, want, words)
	}
}

func (s subject) edit(name string, change func([]byte) []byte) {
	s.Helper()
	data, err := s.raw.ReadAll(s.Context(), name)
	s.ok(err)
	s.ok(s.raw.WriteAll(s.Context(), name, change(data), nil))
}

func replace(old, by string) func([]byte) []byte {
	return func(data []byte) []byte { return bytes.Replace(data, []byte(old), []byte(by), 1) }
}

func folderURL(t *testing.T) string {
	return "file:///" + strings.TrimPrefix(filepath.ToSlash(t.TempDir()), "/") + "?prefix=team/&metadata=skip&no_tmp_dir=1"
}

func TestEveryDriver(t *testing.T) {
	for driver, location := range map[string]func(*testing.T) string{
		"folder": folderURL,
		"s3":     func(t *testing.T) string { return serveS3(t).url },
		"gs":     func(t *testing.T) string { return serveGCS(t).url },
	} {
		for name, test := range map[string]func(subject){
			"blobs": testBlobs, "damaged blobs": testDamagedBlobs, "cut writes": testCutWrites, "steps": testSteps,
			"runs": testRuns, "spares": testSpares, "cleaning": testCleaning,
			"objects": testObjects, "newer formats": testNewerFormats, "many at once": testManyAtOnce,
		} {
			t.Run(driver+"/"+name, func(t *testing.T) {
				url := location(t)
				s := open(t, url)
				var err error
				s.raw, err = blob.OpenBucket(t.Context(), url)
				s.ok(err)
				defer s.raw.Close()
				test(s)
			})
		}
	}
}

func testBlobs(s subject) {
	// The digests are the examples of FIPS 180.
	for text, digest := range map[string]string{
		"":                       "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855",
		"abc":                    "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad",
		strings.Repeat("a", 1e6): "cdc76e5c9914fb9281a1c7e284d73e67f1809a48a497200e046d39ccc7112cd0",
	} {
		ref := artifact.Ref{Digest: artifact.Digest(digest), Size: int64(len(text))}
		_, err := s.Get(s.Context(), ref)
		s.is(err, artifact.ErrMissing, "blobs/"+digest[:2]+"/"+digest)
		s.is(s.Check(s.Context(), ref), artifact.ErrMissing, digest)
		s.ok(s.Upload(s.Context(), ref, strings.NewReader(text)))
		s.ok(s.Verify(s.Context(), ref))
		put, err := s.Put(s.Context(), []byte(text))
		s.ok(errors.Join(err, s.Check(s.Context(), ref)))
		if data, err := s.Get(s.Context(), ref); err != nil || string(data) != text || put != ref {
			s.Errorf("%v came back as %d bytes, %v", put, len(data), err)
		}
	}
}

func testDamagedBlobs(s subject) {
	for _, damage := range []string{"prize", "pri", "price and more", ""} {
		ref, err := s.Put(s.Context(), []byte("price")) // which mends the last damage
		s.ok(errors.Join(err, s.Verify(s.Context(), ref)))
		s.edit(ref.Object(), replace("price", damage))
		_, err = s.Get(s.Context(), ref)
		s.is(err, artifact.ErrDamaged, ref.Object())
		err = s.Stream(s.Context(), ref, func(io.Reader) error { return errors.New("cannot parse it") })
		s.is(err, artifact.ErrDamaged, ref.Object())
		if s.Local() || len(damage) != len("price") {
			s.is(s.Check(s.Context(), ref), artifact.ErrDamaged, ref.Object())
		}
	}
}

func testCutWrites(s subject) {
	data := bytes.Repeat([]byte("bar"), 100_000)
	ref, cut := artifact.Sum(data), errors.New("cut")
	s.is(s.Upload(s.Context(), ref, io.MultiReader(bytes.NewReader(data[:200_000]), iotest.ErrReader(cut))), cut, "")
	if err := s.Upload(s.Context(), ref, bytes.NewReader(data[1:])); err == nil || !strings.Contains(err.Error(), "changed") {
		s.Errorf("other bytes than promised gave %v", err)
	}
	ctx, cancel := context.WithCancel(s.Context())
	cancel()
	_, err := s.Put(ctx, data)
	s.is(err, context.Canceled, "")
	if left, err := s.Objects(s.Context(), "blobs/"); err != nil || len(left) > 0 {
		s.Errorf("left behind: %v, %v", left, err)
	}
}

func putStep(s subject, stage string) *artifact.Step {
	step := &artifact.Step{
		Recipe:  artifact.Recipe{Stage: stage, Params: map[string]json.RawMessage{"days": []byte("2")}},
		Outputs: map[string]artifact.Ref{"scores/M&M": artifact.Sum(nil)},
	}
	var err error
	step.Key, err = step.Recipe.Key()
	s.ok(errors.Join(err, s.PutStep(s.Context(), step)))
	return step
}

func testSteps(s subject) {
	want := putStep(s, "fit")
	// The key as docs/store.md defines it.
	if key := artifact.Sum([]byte(`{"stage":"fit","inputs":null,"params":{"days":2},"code":null}`)).Digest; string(key) != string(want.Key) {
		s.Errorf("key = %s, want %s", want.Key, key)
	}
	got, err := s.Step(s.Context(), want.Key)
	if d := cmp.Diff(want, got); err != nil || d != "" {
		s.Error(err, d)
	}
	s.edit(want.Key.Object(), replace(`"stage":`, "\n  \"stage\": "))
	_, err = s.Step(s.Context(), want.Key)
	s.ok(err)

	another, err := s.raw.ReadAll(s.Context(), putStep(s, "score").Key.Object())
	s.ok(err)
	for _, damage := range []func([]byte) []byte{
		replace(`"days":2`, `"days":3`),
		func(data []byte) []byte { return data[:len(data)/2] },
		func([]byte) []byte { return nil },
		func([]byte) []byte { return []byte("{}") },
		func([]byte) []byte { return another },
	} {
		s.edit(putStep(s, "fit").Key.Object(), damage)
		_, err = s.Step(s.Context(), want.Key)
		s.is(err, artifact.ErrDamaged, want.Key.Object())
	}
}

func testRuns(s subject) {
	ctx, now := s.Context(), time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)
	for i, id := range []string{"c", "b", "a"} {
		s.ok(s.PutRun(ctx, &artifact.Run{ID: id, Created: now.Add(time.Duration(i)), Status: artifact.OK}))
	}
	s.edit("runs/b/run.json", replace(`"ok"`, `"no"`))
	s.ok(s.raw.Delete(ctx, "runs/b/run.spare.json"))
	runs, damaged, err := s.Runs(ctx)
	if err != nil || len(runs) != 2 || runs[0].ID != "c" || runs[1].ID != "a" || fmt.Sprint(damaged) != "[b]" {
		s.Errorf("Runs = %v, %v, %v; want c and a, and b damaged", runs, damaged, err)
	}
	want := []artifact.Failure{{Stage: "fit", Path: "x", Cause: "flat"}}
	s.ok(errors.Join(s.PutFailures(ctx, "a", 1, want), s.PutFailures(ctx, "a", 1, want), s.PutFailures(ctx, "a", 10, want)))
	for attempt, want := range map[int][]artifact.Failure{1: want, 2: nil} {
		if got, err := s.Failures(ctx, "a", attempt); err != nil || !cmp.Equal(want, got) {
			s.Errorf("attempt %d has the failures %v, %v; want %v", attempt, got, err, want)
		}
	}
}

func (s subject) start() (*artifact.Run, error) {
	plan, err := s.Put(s.Context(), []byte("the plan"))
	s.ok(err)
	run := &artifact.Run{ID: "a", Status: artifact.Running, Plan: plan}
	return run, s.StartRun(s.Context(), run)
}

func testSpares(s subject) {
	ctx := s.Context()
	want, err := s.start()
	s.ok(err)
	// Each loss needs the copy that the one before it restored.
	for _, name := range []string{"runs/a/run.json", "runs/a/run.spare.json", "runs/a/run.json", want.Plan.Object(), "runs/a/run.plan.json", want.Plan.Object()} {
		for _, lose := range []func(){func() { s.edit(name, replace("e", "f")) }, func() { s.ok(s.raw.Delete(ctx, name)) }} {
			lose()
			runs, damaged, err := s.Runs(ctx)
			if d := cmp.Diff([]*artifact.Run{want}, runs); err != nil || d != "" || len(damaged) > 0 {
				s.Fatal(name, err, damaged, d)
			}
			s.ok(errors.Join(s.RestoreRun(ctx, want), s.Verify(ctx, want.Plan)))
		}
	}
}

func testCleaning(s subject) {
	ref, err := s.Put(s.Context(), []byte("price"))
	s.ok(err)
	artifact.SetTick(s.T, 200*time.Millisecond)
	err = s.Clean(s.Context(), func(ctx context.Context, remove func(string) error) error {
		_, err := s.start()
		s.is(err, artifact.ErrUnavailable, "cache gc")
		<-ctx.Done()
		return remove(ref.Object())
	})
	s.is(err, artifact.ErrYielded, "")
	_, err = s.start()
	s.ok(errors.Join(err, s.Verify(s.Context(), ref)))
	if left, err := s.Objects(s.Context(), "cleaning"); err != nil || len(left) > 0 {
		s.Errorf("left behind: %v, %v", left, err)
	}
}

func testObjects(s subject) {
	ctx := s.Context()
	ref, err := s.Put(ctx, []byte("price"))
	s.ok(errors.Join(err, s.PutRun(ctx, &artifact.Run{ID: "a"})))
	want := map[string]artifact.Kind{ref.Object() + ".1f.tmp": artifact.Leftover, "blobs/notes.tmp": artifact.Foreign, "runs/a/notes.json": artifact.Foreign}
	want["blobs/"+string(ref.Digest[:2])+"/."+string(ref.Digest)+"123"], want["runs/a/.run.json123"] = artifact.Leftover, artifact.Leftover
	for name := range want {
		s.ok(s.raw.WriteAll(ctx, name, nil, nil))
	}
	want["format.json"], want["runs/a/run.json"] = artifact.Foreign, artifact.RunRecord
	want["runs/a/run.spare.json"] = artifact.RunRecord
	want[ref.Object()], want[putStep(s, "fit").Key.Object()] = artifact.Blob, artifact.StepRecord
	objects, err := s.Objects(ctx, "")
	s.ok(err)
	got := map[string]artifact.Kind{}
	for _, o := range objects {
		got[o.Name] = o.Kind()
		s.ok(s.VerifyObject(ctx, o))
		if o.Kind() != artifact.Foreign && o.Kind() != artifact.Leftover {
			s.edit(o.Name, replace("e", "f"))
			s.is(s.VerifyObject(ctx, o), artifact.ErrDamaged, o.Name)
		}
		s.ok(errors.Join(s.Delete(ctx, o.Name), s.Delete(ctx, o.Name), s.VerifyObject(ctx, o)))
	}
	if d := cmp.Diff(want, got); d != "" {
		s.Error(d)
	}
}

func testNewerFormats(s subject) {
	key := putStep(s, "fit").Key
	s.edit(key.Object(), replace(`"format":1`, `"format":2`))
	_, ofRecord := s.Step(s.Context(), key)
	s.edit("format.json", replace("1", "2"))
	_, ofStore := artifact.Open(s.Context(), s.URL())
	for _, err := range []error{ofRecord, ofStore} {
		// Were it taken for lost, the newer record would be overwritten.
		if err == nil || artifact.Lost(err) || !strings.Contains(err.Error(), "format 2") || !strings.Contains(err.Error(), "upgrade") {
			s.Errorf("got %v, want a refusal", err)
		}
	}
}

func testManyAtOnce(s subject) {
	rounds := 5
	if s.Local() {
		rounds = 200 // to catch temporary files as they come and go
	}
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			for range rounds {
				ref, err := s.Put(s.Context(), []byte("price"))
				_, listErr := s.Objects(s.Context(), "blobs/")
				if err := errors.Join(err, listErr, s.Verify(s.Context(), ref)); err != nil {
					s.Error(err)
					return
				}
			}
		})
	}
	wg.Wait()
}

func TestFaultsAreSortedByWhatTheCallerCanDo(t *testing.T) {
	for cause, passing := range map[error]bool{syscall.ENOSPC: false, syscall.EDQUOT: false, syscall.ECONNRESET: true} {
		store, bucket := storetest.New(t)
		s, data := subject{T: t, Store: store}, []byte("price")
		bucket.Fail(func(storetest.Op, string) error { return &os.PathError{Op: "write", Path: "x", Err: cause} })
		ref, err := s.Put(t.Context(), data)
		for _, err := range []error{err, s.Upload(t.Context(), ref, bytes.NewReader(data))} {
			if err == nil || errors.Is(err, artifact.ErrUnavailable) != passing || strings.Contains(err.Error(), "no space left in the store") == passing {
				t.Errorf("%v gave %v", cause, err)
			}
		}
		if _, err := s.Get(t.Context(), ref); err == nil || artifact.Lost(err) {
			t.Errorf("%v on a read gave %v", cause, err)
		}
		bucket.Fail(nil)
		s.is(s.Verify(t.Context(), ref), artifact.ErrMissing, "")
	}
}

func TestAFolderOpensAgainByItsURL(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "my store #1 100%")
	store, err := artifact.Open(t.Context(), dir)
	if err != nil {
		t.Fatal(err)
	}
	defer store.Close()
	if got, ok := artifact.Folder(store.URL()); !ok || got != dir {
		t.Errorf("%s names %q, want %q", store.URL(), got, dir)
	}
	if _, err := artifact.Open(t.Context(), "s4://studies"); err == nil || !strings.Contains(err.Error(), "give a folder") {
		t.Errorf("an unknown scheme gave %v", err)
	}
}

func TestOptionsWorkOrAreRefused(t *testing.T) {
	dir := t.TempDir()
	url := "file:///" + strings.TrimPrefix(filepath.ToSlash(dir), "/")
	if got, _ := artifact.Folder(open(t, url+"?prefix=a/b/").URL()); got != filepath.Join(dir, "a", "b") {
		t.Errorf("the prefix led to %s", got)
	}
	open(t, url+"?create_dir=1")
	for location, words := range map[string]string{
		url + "?prefx=a/": "no option prefx", url + "?metadata=": "no option metadata", url + "?prefix=a": "end in /",
		url + "?prefix=../a/": "within it", url + "#1": "%23", url + "?prefix=new/": "itself a store", serveS3(t).url + "&key=a": "use prefix",
	} {
		if _, err := artifact.Open(t.Context(), location); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%s gave %v, want %q", location, err, words)
		}
	}
}

func TestNoNameLeadsOutOfAFolder(t *testing.T) {
	dir := t.TempDir()
	s, outside := open(t, filepath.Join(dir, "store")), filepath.Join(dir, "outside")
	s.ok(os.WriteFile(outside, nil, 0o666))
	s.ok(s.Delete(t.Context(), "../outside"))
	_, err := s.Get(t.Context(), artifact.Ref{Digest: "../outside"})
	s.is(err, artifact.ErrMissing, "")
	if s.PutRun(t.Context(), &artifact.Run{ID: "../.."}) == nil {
		t.Error("a run was stored outside")
	}
	if entries, err := os.ReadDir(dir); err != nil || len(entries) != 2 {
		t.Errorf("beside the store lie %v, %v", entries, err)
	}
}

func TestALeaseLapses(t *testing.T) {
	dir := t.TempDir()
	s, lease := open(t, dir), filepath.Join(dir, "cleaning-"+strings.Repeat("k", 20))
	s.ok(os.WriteFile(lease, nil, 0o666)) // as a killed cleaning leaves it
	_, err := s.start()
	s.is(err, artifact.ErrUnavailable, "cache gc")
	s.ok(os.Chtimes(lease, time.Time{}, time.Now().Add(-time.Minute)))
	_, err = s.start()
	s.ok(errors.Join(err, s.Clean(t.Context(), func(context.Context, func(string) error) error { return nil })))
	if _, err := os.Stat(lease); err == nil {
		t.Error("the next cleaning left the lapsed lease")
	}

	t.Log("A cleaning that cannot renew its own removes no more.")
	artifact.SetTick(t, 20*time.Millisecond)
	store, bucket := storetest.New(t)
	s.is(store.Clean(t.Context(), func(ctx context.Context, remove func(string) error) error {
		bucket.Fail(func(storetest.Op, string) error { return syscall.ECONNRESET })
		<-ctx.Done()
		return remove("format.json")
	}), artifact.ErrUnavailable, "lease")
	bucket.Fail(nil)
	s.ok(store.Ping(t.Context()))
}

func TestRetryRepeatsOnlyWhatMayPass(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, tt := range []struct {
			errs   []error // of each try; the last repeats
			lasts  time.Duration
			warned int
		}{
			{[]error{artifact.ErrUnavailable, nil}, 0, 0},
			{[]error{artifact.ErrMissing}, 0, 0},
			{[]error{artifact.ErrUnavailable}, time.Minute, 1},
		} {
			start, tries, warned := time.Now(), 0, 0
			err := artifact.Retry(t.Context(), time.Minute, func(error) { warned++ }, func() error {
				if tries++; tries == 1 {
					time.Sleep(time.Hour) // A long upload uses up no patience.
				}
				return tt.errs[min(tries, len(tt.errs))-1]
			})
			if took := time.Since(start) - time.Hour; !errors.Is(err, tt.errs[len(tt.errs)-1]) || took < tt.lasts || took > tt.lasts+4*time.Second || warned != tt.warned {
				t.Errorf("%v: %v after %v and %d warnings", tt.errs, err, took, warned)
			}
		}
	})
}

// BenchmarkSmallStep stores what a fit does in a folder: a blob and a record.
func BenchmarkSmallStep(b *testing.B) {
	store, err := artifact.Open(b.Context(), b.TempDir())
	if err != nil {
		b.Fatal(err)
	}
	b.SetParallelism(8)
	b.ReportAllocs()
	b.RunParallel(func(pb *testing.PB) {
		for data := make([]byte, 3000); pb.Next(); {
			rand.Read(data[:16])
			ref, err := store.Put(b.Context(), data)
			if err := errors.Join(err, store.PutStep(b.Context(), &artifact.Step{Key: artifact.Key(ref.Digest)})); err != nil {
				b.Error(err)
			}
		}
	})
}
