package artifact_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/iotest"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"
	"gocloud.dev/blob"

	"github.com/topogrid/topogrid/pkg/artifact"
	"github.com/topogrid/topogrid/pkg/artifact/storetest"
)

// A subject is a store under test, with a way to write behind its back.
type subject struct {
	*testing.T
	*artifact.Store
	raw *blob.Bucket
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
	return "file:///" + strings.TrimPrefix(filepath.ToSlash(t.TempDir()), "/") + "?metadata=skip&no_tmp_dir=1"
}

func s3URL(t *testing.T) string {
	backend := s3mem.New()
	if err := backend.CreateBucket("studies"); err != nil {
		t.Fatal(err)
	}
	server := httptest.NewServer(gofakes3.New(backend).Server())
	t.Cleanup(server.Close)
	for name, value := range map[string]string{
		"AWS_ACCESS_KEY_ID": "test", "AWS_SECRET_ACCESS_KEY": "test", "AWS_EC2_METADATA_DISABLED": "true", "AWS_PROFILE": "",
		"AWS_CONFIG_FILE": os.DevNull, "AWS_SHARED_CREDENTIALS_FILE": os.DevNull,
	} {
		t.Setenv(name, value)
	}
	return "s3://studies?region=us-east-1&use_path_style=true&prefix=team/&endpoint=" + server.URL
}

func TestEveryDriver(t *testing.T) {
	for driver, location := range map[string]func(*testing.T) string{"folder": folderURL, "s3": s3URL} {
		for name, test := range map[string]func(subject){
			"blobs": testBlobs, "damaged blobs": testDamagedBlobs, "cut writes": testCutWrites, "steps": testSteps,
			"runs": testRuns, "objects": testObjects, "newer formats": testNewerFormats, "many at once": testManyAtOnce,
		} {
			t.Run(driver+"/"+name, func(t *testing.T) {
				s, url := subject{T: t}, location(t)
				var err error
				s.Store, err = artifact.Open(t.Context(), url)
				s.ok(err)
				defer s.Close()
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

func testObjects(s subject) {
	ctx := s.Context()
	ref, err := s.Put(ctx, []byte("price"))
	s.ok(errors.Join(err, s.PutRun(ctx, &artifact.Run{ID: "a"})))
	want := map[string]artifact.Kind{ref.Object() + ".1f.tmp": artifact.Leftover, "blobs/notes.tmp": artifact.Foreign, "runs/a/notes.json": artifact.Foreign}
	for name := range want {
		s.ok(s.raw.WriteAll(ctx, name, nil, nil))
	}
	want["format.json"], want["runs/a/run.json"] = artifact.Foreign, artifact.RunRecord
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
