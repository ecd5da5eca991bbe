package artifact

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
)

// An envelope gives a record its format version and a checksum.
type envelope struct {
	Format int             `json:"format"`
	SHA256 Digest          `json:"sha256"`
	Record json.RawMessage `json:"record"`
}

func putRecord[T any](ctx context.Context, s *Store, name string, record T) error {
	body, err := json.Marshal(record)
	if err != nil {
		return fmt.Errorf("encode %s: %w", name, err)
	}
	return s.write(ctx, name, fmt.Appendf(nil, "{\"format\":%d,\"sha256\":%q,\"record\":%s}\n", format, Sum(body).Digest, body))
}

func getRecord[T any](ctx context.Context, s *Store, name string) (*T, error) {
	data, err := s.read(ctx, name, 2<<10)
	if err != nil {
		return nil, err
	}
	var e envelope
	if json.Unmarshal(data, &e) != nil {
		return nil, damaged(name)
	}
	if err := checkVersion(name, e.Format); err != nil {
		return nil, err
	}
	if Sum(e.Record).Digest != e.SHA256 {
		// The checksum is of the compact form, so that reindenting does no harm.
		var compact bytes.Buffer
		if json.Compact(&compact, e.Record) != nil || Sum(compact.Bytes()).Digest != e.SHA256 {
			return nil, damaged(name)
		}
	}
	record := new(T)
	if json.Unmarshal(e.Record, record) != nil {
		return nil, damaged(name)
	}
	return record, nil
}
