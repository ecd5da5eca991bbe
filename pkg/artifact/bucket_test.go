package artifact_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/fsouza/fake-gcs-server/fakestorage"
	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"

	"github.com/topogrid/topogrid/pkg/artifact"
)

// A service is an S3 or GCS server on loopback.
type service struct {
	url string
	// front, if set, gets each request in place of the server.
	front atomic.Pointer[front]
}

type front func(w http.ResponseWriter, r *http.Request, server http.Handler)

func (s *service) intercept(f front) { s.front.Store(&f) }

func (s *service) listen(t *testing.T, server http.Handler) (address string) {
	listener := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if f := s.front.Load(); f != nil {
			(*f)(w, r, server)
		} else {
			server.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(listener.Close)
	return listener.Listener.Addr().String()
}

func serveS3(t *testing.T) *service {
	backend := s3mem.New()
	if err := backend.CreateBucket("studies"); err != nil {
		t.Fatal(err)
	}
	for name, value := range map[string]string{
		"AWS_ACCESS_KEY_ID": "test", "AWS_SECRET_ACCESS_KEY": "test", "AWS_EC2_METADATA_DISABLED": "true", "AWS_PROFILE": "",
		"AWS_CONFIG_FILE": os.DevNull, "AWS_SHARED_CREDENTIALS_FILE": os.DevNull, "AWS_MAX_ATTEMPTS": "1",
	} {
		t.Setenv(name, value)
	}
	s := new(service)
	s.url = "s3://studies?region=us-east-1&use_path_style=true&prefix=team/&endpoint=http://" + s.listen(t, gofakes3.New(backend).Server())
	return s
}

func serveGCS(t *testing.T) *service {
	s := &service{url: "gs://studies?prefix=team/"}
	var server *fakestorage.Server
	address := s.listen(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { server.HTTPHandler().ServeHTTP(w, r) }))
	t.Setenv("STORAGE_EMULATOR_HOST", address) // With this the client looks for no credentials.
	server, err := fakestorage.NewServerWithOptions(fakestorage.Options{NoListener: true, PublicHost: address, ExternalURL: "http://" + address})
	if err != nil {
		t.Fatal(err)
	}
	server.CreateBucketWithOpts(fakestorage.CreateBucketOpts{Name: "studies"})
	return s
}

var services = map[string]func(*testing.T) *service{"s3": serveS3, "gs": serveGCS}

func TestOnlyTheServicesOwnWordMeansMissing(t *testing.T) {
	for _, tt := range []struct {
		service       string
		status        int
		code, message string
	}{
		{"s3", 500, "InternalError", "request 7301ab failed"},
		{"s3", 503, "SlowDown", "NoSuchKey, 404 not found, checksum did not match"},
		{"s3", 301, "PermanentRedirect", "use another endpoint"},
		{"s3", 403, "AccessDenied", "denied"},
		{"s3", 404, "NoSuchBucket", "no such bucket"},
		{"s3", 404, "", "a proxy's own page"},
		{"gs", 403, "AccessDenied", "denied"},
		{"gs", 400, "Invalid", "storage: object doesn't exist, bad CRC on read"},
	} {
		t.Run(fmt.Sprint(tt), func(t *testing.T) {
			service, ctx := services[tt.service](t), t.Context()
			s := open(t, service.url)
			step := putStep(s, "fit")
			ref, err := s.Put(ctx, []byte("price"))
			s.ok(err)
			service.intercept(func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
				w.Header().Set("X-Amz-Request-Id", "A301")
				w.WriteHeader(tt.status)
				fmt.Fprintf(w, "<Error><Code>%s</Code><Message>%s</Message></Error>", tt.code, tt.message)
			})
			_, ofStep := s.Step(ctx, step.Key)
			for _, err := range []error{ofStep, s.Verify(ctx, ref), s.Check(ctx, ref), s.Delete(ctx, ref.Object())} {
				if !errors.Is(err, artifact.ErrUnavailable) || artifact.Lost(err) {
					t.Errorf("got %v, want an outage", err)
				}
			}
		})
	}
}

// A link lets 25 kB through in each tenth of a tick, whoever sends them.
type link struct {
	io.ReadCloser
	turns <-chan time.Time
}

func (l link) Read(p []byte) (int, error) {
	<-l.turns
	n, err := io.ReadFull(l.ReadCloser, p[:min(len(p), 25_000)])
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = io.EOF
	}
	return n, err
}

func TestSlowTransfersFinishAndStalledOnesDoNot(t *testing.T) {
	const tick = 40 * time.Millisecond
	for name, serve := range services {
		t.Run(name, func(t *testing.T) {
			service, ctx := serve(t), t.Context()
			s := open(t, service.url)
			artifact.SetTick(t, tick)

			t.Log("Eight files of 1.3 MB share 250 kB a second, so each takes 42 s.")
			turns := time.Tick(tick / 10)
			service.intercept(func(w http.ResponseWriter, r *http.Request, server http.Handler) {
				var body bytes.Buffer
				_, _ = io.Copy(struct{ io.Writer }{&body}, link{r.Body, turns}) // The server refuses a short body.
				r.Body = io.NopCloser(&body)
				server.ServeHTTP(w, r)
			})
			var wg sync.WaitGroup
			for i := range byte(8) {
				wg.Go(func() {
					data := bytes.Repeat([]byte{i}, 1_300_000)
					if err := s.Upload(ctx, artifact.Sum(data), bytes.NewReader(data)); err != nil {
						t.Error(err)
					}
				})
			}
			wg.Wait()

			t.Log("A download that trickles for 40 s, to a reader that rests for 35 s.")
			text := bytes.Repeat([]byte("x"), 8)
			service.intercept(func(w http.ResponseWriter, _ *http.Request, _ http.Handler) {
				for range text {
					_, _ = w.Write(text[:1]) // The client's verdict is the point.
					w.(http.Flusher).Flush()
					time.Sleep(5 * tick)
				}
			})
			s.ok(s.Verify(ctx, artifact.Sum(text)))
			s.ok(s.Stream(ctx, artifact.Sum(text), func(io.Reader) error { time.Sleep(35 * tick); return nil }))

			artifact.SetTick(t, time.Millisecond)
			service.intercept(func(w http.ResponseWriter, r *http.Request, _ http.Handler) {
				_, _ = io.Copy(io.Discard, r.Body) // or the server would not see the client leave
				if strings.HasSuffix(r.URL.Path, string(artifact.Sum(text).Digest)) && r.Method == http.MethodGet {
					w.(http.Flusher).Flush()
				}
				<-r.Context().Done()
			})
			_, ofWrite := s.Put(ctx, text)
			_, ofList := s.Objects(ctx, "")
			for _, err := range []error{ofWrite, ofList, s.Ping(ctx), s.Verify(ctx, artifact.Sum(text)), s.Check(ctx, artifact.Sum(text)), s.Delete(ctx, "x")} {
				s.is(err, artifact.ErrUnavailable, "no progress")
			}
		})
	}
}

func TestTheS3ClientsSettingsApplyAndItsLogIsQuiet(t *testing.T) {
	log, err := os.CreateTemp(t.TempDir(), "")
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	defer func(stderr *os.File) { os.Stderr = stderr }(os.Stderr)
	os.Stderr = log
	for _, tt := range []struct {
		variable, option string
		sent             bool
	}{{"", "", true}, {"when_required", "", false}, {"", "&request_checksum_calculation=when_required", false}} {
		service := serveS3(t)
		t.Setenv("AWS_REQUEST_CHECKSUM_CALCULATION", tt.variable)
		var sent atomic.Bool
		service.intercept(func(w http.ResponseWriter, r *http.Request, server http.Handler) {
			if r.Method != http.MethodGet && strings.Contains(fmt.Sprint(r.Header), "Checksum") {
				sent.Store(true)
			}
			server.ServeHTTP(w, r)
		})
		s := open(t, service.url+tt.option)
		for _, size := range []int{5, 17 << 20} { // The second goes in parts.
			ref, err := s.Put(t.Context(), make([]byte, size))
			s.ok(errors.Join(err, s.Verify(t.Context(), ref)))
		}
		if sent.Load() != tt.sent {
			t.Errorf("%+v: a checksum was sent: %v", tt, sent.Load())
		}
	}
	if text, _ := os.ReadFile(log.Name()); len(text) > 0 {
		t.Errorf("standard error got %s", text)
	}
}
