package embedded

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	enumspb "go.temporal.io/api/enums/v1"
	"go.temporal.io/server/common/config"
	"go.temporal.io/server/common/log"
	"go.temporal.io/server/common/metrics"
	"go.temporal.io/server/common/persistence"
	"go.temporal.io/server/common/persistence/serialization"
	temporalsql "go.temporal.io/server/common/persistence/sql"
	"go.temporal.io/server/common/persistence/sql/sqlplugin"
	"go.temporal.io/server/common/persistence/sql/sqlplugin/sqlite"
	"go.temporal.io/server/common/resolver"
	"go.temporal.io/server/common/searchattribute/sadefs"
	schema "go.temporal.io/server/schema/sqlite"
	"google.golang.org/protobuf/types/known/durationpb"
	_ "modernc.org/sqlite" // The driver that the server uses too.
)

const (
	databaseFile  = "temporal.db"
	schemaVersion = schema.Version + "/" + schema.VisibilityVersion
	retention     = 365 * 24 * time.Hour
)

// prepareDatabase makes the database in dir ready for a server, creating it
// if need be, and returns the server's settings for it.
func prepareDatabase(ctx context.Context, dir string, attributes map[string]enumspb.IndexedValueType) (*config.SQL, error) {
	path := filepath.Join(dir, databaseFile)
	if _, err := os.Stat(path); errors.Is(err, os.ErrNotExist) {
		if err := createDatabase(path); err != nil {
			return nil, fmt.Errorf("create %s: %w; check that the disk is writable and has space", path, err)
		}
	}
	cfg := &config.SQL{
		PluginName:        sqlite.PluginName,
		DatabaseName:      uriPath(path),
		ConnectAttributes: map[string]string{"mode": "rw", "journal_mode": "wal", "synchronous": "normal"},
	}
	err := checkVersion(ctx, path)
	if err == nil {
		err = registerNamespace(ctx, cfg, attributes)
	}
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w; to start afresh, delete %s: "+
			"it holds workflow history, not results or the cache", path, err, dir)
	}
	return cfg, nil
}

// uriPath escapes an absolute path for a SQLite file: URI.
func uriPath(path string) string {
	path = "/" + strings.TrimPrefix(filepath.ToSlash(path), "/") // A drive letter follows a slash.
	return "//" + (&url.URL{Path: path}).EscapedPath()
}

// createDatabase builds the database under another name and then renames it,
// so that a kill never leaves half of one. It uses a connection of its own:
// the server's are never closed, and an open file cannot safely be renamed.
func createDatabase(path string) error {
	tmp := path + ".tmp"
	// The log of a deleted database must not be applied to its successor.
	for _, stale := range []string{tmp, tmp + "-journal", path + "-wal", path + "-shm"} {
		if err := os.Remove(stale); err != nil && !errors.Is(err, os.ErrNotExist) {
			return err
		}
	}
	db, err := sql.Open("sqlite", "file:"+uriPath(tmp))
	if err != nil {
		return err
	}
	if err := errors.Join(createTables(db), db.Close()); err != nil {
		return err
	}
	return os.Rename(tmp, path)
}

func createTables(db *sql.DB) error {
	tx, err := db.Begin() // One transaction costs one fsync, not one for each table.
	if err != nil {
		return err
	}
	if err = schema.SetupSchemaOnDB(schemaWriter{tx: tx}); err == nil {
		_, err = tx.Exec("CREATE TABLE topogrid_schema AS SELECT ? AS version", schemaVersion)
	}
	if err != nil {
		return errors.Join(err, tx.Rollback())
	}
	return tx.Commit()
}

// schemaWriter is the part of an AdminDB that SetupSchemaOnDB calls.
type schemaWriter struct {
	sqlplugin.AdminDB
	tx *sql.Tx
}

// searchIndex matches the 57 indexes for searches, of which a few are kept. Any
// search works without them, and they take most of the time that it takes to
// record a workflow's start or end.
var searchIndex = regexp.MustCompile(`^CREATE INDEX by_(\w+) +ON executions_visibility `)

var keptIndexes = []string{"workflow_id", "status", "parent_workflow_id", "root_workflow_id"}

func (w schemaWriter) Exec(statement string, args ...any) error {
	if m := searchIndex.FindStringSubmatch(statement); m != nil && !slices.Contains(keptIndexes, m[1]) {
		return nil
	}
	_, err := w.tx.Exec(statement, args...)
	return err
}

// checkVersion refuses a database of another schema: Temporal does not
// migrate SQLite, and would fail later in obscure ways.
func checkVersion(ctx context.Context, path string) error {
	db, err := sql.Open("sqlite", "file:"+uriPath(path)+"?mode=ro")
	if err != nil {
		return err
	}
	defer db.Close()
	var version string
	if err := db.QueryRowContext(ctx, "SELECT version FROM topogrid_schema").Scan(&version); err != nil {
		return fmt.Errorf("the database cannot be read: %w", err)
	}
	if version != schemaVersion {
		return fmt.Errorf("the database has schema %s, but this topogrid reads %s; "+
			"use the release that wrote it, or a newer one", version, schemaVersion)
	}
	return nil
}

// leftOpen returns the IDs of the workflows that are open in the database of
// dir. The server's own list lags, and would miss the youngest.
func leftOpen(ctx context.Context, dir string) (ids []string, err error) {
	db, err := sql.Open("sqlite", "file:"+uriPath(filepath.Join(dir, databaseFile))+"?mode=ro")
	if err != nil {
		return nil, err
	}
	defer db.Close()
	rows, err := db.QueryContext(ctx, "SELECT workflow_id FROM current_executions WHERE status = ?", int(enumspb.WORKFLOW_EXECUTION_STATUS_RUNNING))
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for rows.Next() {
		var id string
		if err := rows.Scan(&id); err != nil {
			return nil, err
		}
		ids = append(ids, id)
	}
	return ids, rows.Err()
}

// registerNamespace writes the namespace and its search attributes straight
// to the database. Through the API they would take seconds to reach the
// server's caches.
func registerNamespace(ctx context.Context, cfg *config.SQL, attributes map[string]enumspb.IndexedValueType) error {
	namespace, err := schema.NewNamespaceConfig(clusterName, Namespace, false, nil)
	if err != nil {
		return err
	}
	namespace.Detail.Config.Retention = durationpb.New(retention)
	if err := schema.CreateNamespaces(cfg, namespace); err != nil { // Keeps one that exists.
		return err
	}

	db, err := temporalsql.NewSQLDB(sqlplugin.DbKindMain, cfg, resolver.NewNoopResolver(), log.NewNoopLogger(), metrics.NoopMetricsHandler)
	if err != nil {
		return err
	}
	defer db.Close()
	rows, err := db.SelectFromNamespace(ctx, sqlplugin.NamespaceFilter{Name: new(Namespace)})
	if err != nil {
		return err
	}
	row, codec := rows[0], serialization.NewSerializer()
	detail, err := codec.NamespaceDetailFromBlob(persistence.NewDataBlob(row.Data, row.DataEncoding))
	if err != nil {
		return err
	}
	known := detail.Config.CustomSearchAttributeAliases
	aliases, err := assignColumns(known, attributes)
	if err != nil || maps.Equal(aliases, known) {
		return err
	}
	detail.Config.CustomSearchAttributeAliases = aliases
	blob, err := codec.NamespaceDetailToBlob(detail)
	if err != nil {
		return err
	}
	row.Data, row.DataEncoding = blob.Data, blob.EncodingType.String()
	_, err = db.UpdateNamespace(ctx, &row)
	return err
}

// assignColumns returns the map from visibility column to attribute name that
// keeps the known ones where they are and gives each new attribute a free
// column of its type.
func assignColumns(known map[string]string, attributes map[string]enumspb.IndexedValueType) (map[string]string, error) {
	types := sadefs.GetDBIndexSearchAttributes(nil).CustomSearchAttributes
	columns := slices.Sorted(maps.Keys(types))
	aliases := map[string]string{}
	maps.Copy(aliases, known)
	for _, name := range slices.Sorted(maps.Keys(attributes)) {
		want := attributes[name]
		i := slices.IndexFunc(columns, func(c string) bool { return aliases[c] == name })
		if i < 0 {
			i = slices.IndexFunc(columns, func(c string) bool { return aliases[c] == "" && types[c] == want })
		}
		if i < 0 {
			return nil, fmt.Errorf("no %v column is free for the search attribute %s", want, name)
		}
		if got := types[columns[i]]; got != want {
			return nil, fmt.Errorf("the search attribute %s is a %v, but must be a %v", name, got, want)
		}
		aliases[columns[i]] = name
	}
	return aliases, nil
}
