package embedded

import (
	"context"
	"errors"
	"fmt"
	"net"
	"path/filepath"
	"strconv"
	"time"

	commonpb "go.temporal.io/api/common/v1"
	enumspb "go.temporal.io/api/enums/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/server/common/authorization"
	"go.temporal.io/server/common/cluster"
	"go.temporal.io/server/common/config"
	"go.temporal.io/server/common/dynamicconfig"
	"go.temporal.io/server/common/membership/static"
	"go.temporal.io/server/common/metrics"
	"go.temporal.io/server/common/primitives"
	"go.temporal.io/server/common/testing/freeport"
	"go.temporal.io/server/temporal"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
)

const (
	loopback    = "127.0.0.1"
	clusterName = "active"
)

// server is a running Temporal server.
type server struct {
	temporal temporal.Server
	log      *logFile
	address  string
}

// startServer returns once the server of dir answers requests, and has no
// workflow open.
func startServer(ctx context.Context, dir string, attributes map[string]enumspb.IndexedValueType) (*server, error) {
	db, err := prepareDatabase(ctx, dir, attributes)
	if err != nil {
		return nil, err
	}
	orphans, err := leftOpen(ctx, dir)
	if err != nil {
		return nil, fmt.Errorf("read the workflows in %s: %w", dir, err)
	}
	log, err := openLog(filepath.Join(dir, "server.log"), maxLogSize)
	if err != nil {
		return nil, fmt.Errorf("open the Temporal server's log: %w", err)
	}
	s := &server{log: log}
	if err = s.start(db); err == nil {
		err = s.settle(ctx, orphans)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("start the Temporal server: %w; its log is %s", err, log.path), s.stop())
	}
	return s, nil
}

func (s *server) start(db *config.SQL) (err error) {
	defer func() {
		if r := recover(); r != nil { // The server's answer to a port it cannot bind.
			err = fmt.Errorf("%v", r)
		}
	}()

	// Fixed members spare the wait for a killed predecessor to leave the ring.
	hosts := map[primitives.ServiceName]static.Hosts{}
	services := map[string]config.Service{}
	for _, name := range temporal.DefaultServices {
		port := freeport.MustGetFreePort()
		services[name] = config.Service{RPC: config.RPC{GRPCPort: port, BindOnIP: loopback}}
		hosts[primitives.ServiceName(name)] = static.SingleLocalHost(loopbackAddress(port))
	}
	s.address = hosts[primitives.FrontendService].Self

	s.temporal, err = temporal.NewServer(
		temporal.WithConfig(&config.Config{
			Global: config.Global{Membership: config.Membership{BroadcastAddress: loopback}},
			Persistence: config.Persistence{
				DefaultStore:     db.PluginName,
				VisibilityStore:  db.PluginName,
				NumHistoryShards: 1,
				DataStores:       map[string]config.DataStore{db.PluginName: {SQL: db}},
			},
			ClusterMetadata: &cluster.Config{
				FailoverVersionIncrement: 10,
				MasterClusterName:        clusterName,
				CurrentClusterName:       clusterName,
				ClusterInformation: map[string]cluster.ClusterInformation{
					clusterName: {Enabled: true, InitialFailoverVersion: 1, RPCAddress: s.address},
				},
			},
			DCRedirectionPolicy: config.DCRedirectionPolicy{Policy: "noop"},
			Services:            services,
			PublicClient:        config.PublicClient{HostPort: s.address},
		}),
		// The fourth service runs schedules and batch jobs, which no study uses.
		temporal.ForServices([]string{
			string(primitives.FrontendService), string(primitives.HistoryService), string(primitives.MatchingService),
		}),
		temporal.WithStaticHosts(hosts),
		temporal.WithDynamicConfigClient(tuning()),
		temporal.WithLogger(s.log.logger()),
		temporal.WithCustomMetricsHandler(metrics.NoopMetricsHandler),
		temporal.WithAuthorizer(authorization.NewNoopAuthorizer()),
		temporal.WithClaimMapper(func(*config.Config) authorization.ClaimMapper { return authorization.NewNoopClaimMapper() }),
	)
	if err != nil {
		s.temporal = nil // NewServer returns a nil pointer in a non-nil interface.
		return err
	}
	return s.temporal.Start()
}

// tuning fits a server made for many tenants to one user on one machine.
func tuning() dynamicconfig.StaticClient {
	settings := dynamicconfig.StaticClient{
		dynamicconfig.EnableServerVersionCheck.Key(): false, // It would call an outside host.
		dynamicconfig.EnableNexus.Key():              false,

		// With no worker service, history itself ends a closed parent's children.
		dynamicconfig.EnableParentClosePolicyWorker.Key(): false,

		// Partitions only add forwarding when there is one matching host.
		dynamicconfig.MatchingNumTaskqueueReadPartitions.Key():  1,
		dynamicconfig.MatchingNumTaskqueueWritePartitions.Key(): 1,

		// A worker with a free slot gets an activity without a trip through matching.
		dynamicconfig.EnableActivityEagerExecution.Key(): true,

		// The default of 20 polls a second adds up to 50 ms to every hop.
		dynamicconfig.TransferProcessorMaxPollRPS.Key(): 200,

		// Tasks done but not yet acknowledged are done again at the next start.
		dynamicconfig.TransferProcessorUpdateAckInterval.Key():   250 * time.Millisecond,
		dynamicconfig.VisibilityProcessorUpdateAckInterval.Key(): 250 * time.Millisecond,
		dynamicconfig.TimerProcessorUpdateAckInterval.Key():      time.Second,
	}
	// One database connection serves them all, and each idle goroutine of the
	// default 512 costs a stack that has to grow again when its turn comes.
	for _, workers := range []dynamicconfig.Key{
		dynamicconfig.TransferProcessorSchedulerWorkerCount.Key(),
		dynamicconfig.TimerProcessorSchedulerWorkerCount.Key(),
		dynamicconfig.MemoryTimerProcessorSchedulerWorkerCount.Key(),
		dynamicconfig.VisibilityProcessorSchedulerWorkerCount.Key(),
		dynamicconfig.ArchivalProcessorSchedulerWorkerCount.Key(),
		dynamicconfig.ReplicationProcessorSchedulerWorkerCount.Key(),
		dynamicconfig.ReplicationLowPriorityProcessorSchedulerWorkerCount.Key(),
	} {
		settings[workers] = 8
	}
	for _, limit := range []dynamicconfig.Key{
		dynamicconfig.FrontendRPS.Key(),
		dynamicconfig.FrontendMaxNamespaceRPSPerInstance.Key(),
		dynamicconfig.FrontendMaxNamespaceVisibilityRPSPerInstance.Key(),
		dynamicconfig.FrontendPersistenceMaxQPS.Key(),
		dynamicconfig.HistoryRPS.Key(),
		dynamicconfig.HistoryPersistenceMaxQPS.Key(),
		dynamicconfig.MatchingRPS.Key(),
		dynamicconfig.MatchingPersistenceMaxQPS.Key(),
	} {
		settings[limit] = 1_000_000
	}
	return settings
}

// settle waits for the server, and ends the workflows that its last host left open.
func (s *server) settle(ctx context.Context, orphans []string) error {
	ctx, cancel := context.WithTimeout(ctx, maxWait)
	defer cancel()
	conn, err := grpc.NewClient("passthrough:///"+s.address, grpc.WithTransportCredentials(insecure.NewCredentials()))
	if err != nil {
		return err
	}
	defer conn.Close()
	// The first does not exist. "Not found" proves that the frontend, the
	// namespace, the history shard and the database all work.
	for _, id := range append([]string{"readiness-probe"}, orphans...) {
		if err := terminate(ctx, workflowservice.NewWorkflowServiceClient(conn), id); err != nil {
			return err
		}
	}
	return nil
}

// terminate tries until the workflow is closed or absent.
func terminate(ctx context.Context, service workflowservice.WorkflowServiceClient, id string) error {
	for {
		_, err := service.TerminateWorkflowExecution(ctx, &workflowservice.TerminateWorkflowExecutionRequest{
			Namespace:         Namespace,
			WorkflowExecution: &commonpb.WorkflowExecution{WorkflowId: id},
			Reason:            "the process that ran the server ended; `starter resume` finishes the run",
		})
		if err == nil || status.Code(err) == codes.NotFound {
			return nil
		}
		select {
		case <-time.After(pollInterval):
		case <-ctx.Done():
			return fmt.Errorf("%w (its last answer: %w)", context.Cause(ctx), err)
		}
	}
}

func (s *server) stop() (err error) {
	if s.temporal != nil {
		err = s.temporal.Stop()
	}
	return errors.Join(err, s.log.Close())
}

func loopbackAddress(port int) string { return net.JoinHostPort(loopback, strconv.Itoa(port)) }
