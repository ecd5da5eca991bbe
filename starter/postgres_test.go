//go:build unix

package main

import (
	"database/sql"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"

	"go.temporal.io/server/common/authorization"
	"go.temporal.io/server/common/cluster"
	"go.temporal.io/server/common/config"
	"go.temporal.io/server/common/dynamicconfig"
	"go.temporal.io/server/common/log"
	"go.temporal.io/server/common/membership/static"
	"go.temporal.io/server/common/metrics"
	"go.temporal.io/server/common/persistence/sql/sqlplugin/postgresql"
	"go.temporal.io/server/common/primitives"
	"go.temporal.io/server/common/testing/freeport"
	"go.temporal.io/server/schema"
	versions "go.temporal.io/server/schema/postgresql/v12"
	"go.temporal.io/server/temporal"
)

var postgresDir = flag.String("postgres", "", "folder of PostgreSQL's initdb and pg_ctl, for TestClusterOnPostgres")

func TestClusterOnPostgres(t *testing.T) {
	if *postgresDir == "" {
		t.Skip("needs PostgreSQL; `task postgres` runs it")
	}
	database := startPostgres(t)
	testCluster(t, startTemporal(t,
		createSchema(t, database, "temporal", versions.Version),
		createSchema(t, database, "visibility", versions.VisibilityVersion)))
}

// startPostgres returns the address of a new database cluster on loopback.
func startPostgres(t *testing.T) string {
	dir, err := os.MkdirTemp("", "topogrid-postgres") //nolint:usetesting // Another user cannot enter t.TempDir.
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { os.RemoveAll(dir) })
	var as *syscall.SysProcAttr
	if os.Geteuid() == 0 { // PostgreSQL refuses to run as root.
		const nobody = 65534
		as = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
		if err := os.Chown(dir, nobody, nobody); err != nil {
			t.Fatal(err)
		}
	}
	run := func(name string, args ...string) {
		cmd := exec.Command(filepath.Join(*postgresDir, name), append(args, "--pgdata", dir)...)
		cmd.Dir, cmd.SysProcAttr = dir, as
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", name, err, out)
		}
	}
	port := strconv.Itoa(freeport.MustGetFreePort())
	run("initdb", "--username", "temporal", "--auth", "trust", "--no-sync", "--no-locale", "--encoding", "UTF8")
	run("pg_ctl", "start", "--log", "log", "--options", "-F -h 127.0.0.1 -k '' -p "+port)
	t.Cleanup(func() { run("pg_ctl", "stop", "--mode", "immediate") })
	return "127.0.0.1:" + port
}

// createSchema makes one of Temporal's two databases.
func createSchema(t *testing.T, address, name, version string) *config.SQL {
	tables, err := fs.ReadFile(schema.Assets(), "postgresql/v12/"+name+"/schema.sql")
	if err != nil {
		t.Fatal(err)
	}
	for _, step := range []struct{ database, statements string }{
		{"postgres", "CREATE DATABASE " + name},
		{name, string(tables)},
		{name, fmt.Sprintf("CREATE TABLE schema_version AS SELECT 0 AS version_partition, '%s' AS db_name, '%s' AS curr_version", name, version)},
	} {
		db, err := sql.Open("postgres", "postgres://temporal@"+address+"/"+step.database+"?sslmode=disable")
		if err == nil {
			_, err = db.Exec(step.statements)
			db.Close()
		}
		if err != nil {
			t.Fatalf("create the database %s: %v", name, err)
		}
	}
	return &config.SQL{PluginName: postgresql.PluginName, DatabaseName: name, ConnectAddr: address, ConnectProtocol: "tcp", User: "temporal", MaxConns: 10}
}

// startTemporal starts a server with Temporal's default limits, unlike the
// starter's own, and returns its address.
func startTemporal(t *testing.T, history, visibility *config.SQL) string {
	// Fixed members, since PostgreSQL's table of them holds no port above 32767.
	hosts := map[primitives.ServiceName]static.Hosts{}
	services := map[string]config.Service{}
	for _, name := range temporal.DefaultServices {
		port := freeport.MustGetFreePort()
		services[name] = config.Service{RPC: config.RPC{GRPCPort: port, BindOnIP: "127.0.0.1"}}
		hosts[primitives.ServiceName(name)] = static.SingleLocalHost("127.0.0.1:" + strconv.Itoa(port))
	}
	address := hosts[primitives.FrontendService].Self
	server, err := temporal.NewServer(
		temporal.WithConfig(&config.Config{
			Global: config.Global{Membership: config.Membership{BroadcastAddress: "127.0.0.1"}},
			Persistence: config.Persistence{
				DefaultStore: "history", VisibilityStore: "visibility", NumHistoryShards: 4,
				DataStores: map[string]config.DataStore{"history": {SQL: history}, "visibility": {SQL: visibility}},
			},
			ClusterMetadata: &cluster.Config{
				FailoverVersionIncrement: 10, MasterClusterName: "active", CurrentClusterName: "active",
				ClusterInformation: map[string]cluster.ClusterInformation{"active": {Enabled: true, InitialFailoverVersion: 1, RPCAddress: address}},
			},
			DCRedirectionPolicy: config.DCRedirectionPolicy{Policy: "noop"},
			Services:            services,
			PublicClient:        config.PublicClient{HostPort: address},
		}),
		temporal.ForServices([]string{"frontend", "history", "matching"}),
		temporal.WithStaticHosts(hosts),
		temporal.WithDynamicConfigClient(dynamicconfig.StaticClient{dynamicconfig.EnableServerVersionCheck.Key(): false}), // It would call an outside host.
		temporal.WithLogger(log.NewNoopLogger()),
		temporal.WithCustomMetricsHandler(metrics.NoopMetricsHandler),
		temporal.WithAuthorizer(authorization.NewNoopAuthorizer()),
		temporal.WithClaimMapper(func(*config.Config) authorization.ClaimMapper { return authorization.NewNoopClaimMapper() }),
	)
	if err == nil {
		err = server.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := server.Stop(); err != nil {
			t.Error(err)
		}
	})
	return address
}
