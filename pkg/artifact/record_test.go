package artifact

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"testing"
)

// A slot is a backend with one object, whatever the name.
type slot struct {
	backend
	data bytes.Buffer
}

func (s *slot) open(context.Context, string) (io.ReadCloser, error) {
	return io.NopCloser(bytes.NewReader(s.data.Bytes())), nil
}

func (s *slot) write(_ context.Context, _ string, _ int64, fill func(io.Writer) error) error {
	s.data.Reset()
	return fill(&s.data)
}

// FuzzRecords reads any bytes as each kind of record: as they are, and sealed
// with their true checksum, which no fuzzer would find.
func FuzzRecords(f *testing.F) {
	f.Add([]byte(`{"id":"a","created":"2026-01-02T03:04:05Z","files":[{"path":"x","digest":"ab","size":3}],"results":{"a":{"size":-1}}}`))
	f.Add([]byte(`{"key":"ab","stage":"fit","params":{"days":[2, "<"]},"outputs":{"fit":{"digest":""}},"by":{"seconds":1e3}}`))
	f.Add([]byte(`[{"stage":"fit","path":"x","cause":"flat"}]`))
	f.Add([]byte(`{"format":1,"sha256":"44136fa355b3678a1146ad16f7e8649e94fb4fc21fe77e8310c060f61caaff8a","record":{ }}`))
	f.Add([]byte(`null`))
	f.Add([]byte(`blobs/ab/.ab12.tmp`))
	f.Fuzz(func(t *testing.T, data []byte) {
		sealed := fmt.Appendf(nil, `{"format":1,"sha256":%q,"record":%s}`, Sum(data).Digest, data)
		for _, stored := range [][]byte{data, sealed} {
			checkRecord[Run](t, stored)
			checkRecord[Step](t, stored)
			checkRecord[[]Failure](t, stored)
		}
		// A cleaning must never take a name from outside the store's folders for its own.
		o := Object{Name: string(data)}
		if top, _, _ := strings.Cut(o.Name, "/"); o.Kind() != Foreign && top != "blobs" && top != "steps" && top != "runs" {
			t.Errorf("%q is taken for a %s", o.Name, o.Kind())
		}
	})
}

// checkRecord wants a record refused for a stated reason, or else fit to be stored again.
func checkRecord[T any](t *testing.T, stored []byte) {
	s := &Store{backend: &slot{data: *bytes.NewBuffer(bytes.Clone(stored))}}
	record, err := getRecord[T](t.Context(), s, "x")
	if err != nil {
		if !Lost(err) && !strings.Contains(err.Error(), "upgrade") {
			t.Errorf("%s gave %v", stored, err)
		}
		return
	}
	want, err := json.Marshal(record)
	if err != nil {
		return // Go reads a few times, such as those 24 hours off UTC, that it will not write.
	}
	if err := putRecord(t.Context(), s, "x", record); err != nil {
		t.Fatal(err)
	}
	again, err := getRecord[T](t.Context(), s, "x")
	if got, _ := json.Marshal(again); err != nil || !bytes.Equal(got, want) {
		t.Errorf("%s came back as %s, %v", want, got, err)
	}
}
