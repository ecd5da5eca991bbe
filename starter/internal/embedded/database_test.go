package embedded

import (
	"context"
	"database/sql"
	"testing"
	"time"
)

// The server has one connection and never replaces it. Drivers before v1.40.1
// left it interrupted for good if a query's context ended at the wrong moment,
// as when a client is killed.
func TestACancelledQueryLeavesTheConnectionUsable(t *testing.T) {
	db, err := sql.Open("sqlite_temporal", ":memory:")
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	db.SetMaxOpenConns(1)
	query := func(ctx context.Context) error {
		return db.QueryRowContext(ctx, "SELECT length(randomblob(50000))").Scan(new(int))
	}
	for i := range 3000 {
		ctx, cancel := context.WithTimeout(t.Context(), time.Duration(i%300)*time.Microsecond)
		_ = query(ctx)
		cancel()
	}
	time.Sleep(50 * time.Millisecond) // The last interrupt comes from another goroutine.
	if err := query(t.Context()); err != nil {
		t.Error(err)
	}
}
