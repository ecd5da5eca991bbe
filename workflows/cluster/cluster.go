// Package cluster holds the one rule by which a starter and its workers choose
// their Temporal cluster.
package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/contrib/envconfig"
	"google.golang.org/grpc/codes"
)

// Choose returns the options of a Temporal client. Each comes from the first of:
// the argument, its TEMPORAL_* variable, the profile in Temporal's configuration
// file (TEMPORAL_PROFILE, or else "default"), and the SDK's default.
//
// namedBy says which of them named the cluster, and is empty if none did.
func Choose(address, namespace string, env envconfig.EnvLookup) (o client.Options, namedBy string, err error) {
	getenv := func(key string) string { v, _ := env.LookupEnv(key); return v }
	// An account with no home folder has no default file, which envconfig takes for an error.
	file, _ := envconfig.DefaultConfigFilePath()
	file = cmp.Or(getenv("TEMPORAL_CONFIG_FILE"), file)
	if o, err = envconfig.LoadClientOptions(envconfig.LoadClientOptionsRequest{EnvLookup: setOnly{env}, DisableFile: file == ""}); err != nil {
		return o, "", fmt.Errorf("the TEMPORAL_* settings and %s: %w", file, err)
	}
	switch {
	case address != "":
		namedBy = "--temporal"
	case getenv("TEMPORAL_ADDRESS") != "":
		namedBy = "TEMPORAL_ADDRESS"
	case o.HostPort != "" || getenv("TEMPORAL_PROFILE") != "":
		namedBy = fmt.Sprintf("the profile %q in %s", cmp.Or(getenv("TEMPORAL_PROFILE"), envconfig.DefaultConfigFileProfile), file)
	}
	o.HostPort = cmp.Or(address, o.HostPort, client.DefaultHostPort)
	o.Namespace = cmp.Or(namespace, o.Namespace, client.DefaultNamespace)
	return o, namedBy, nil
}

// setOnly hides empty variables, which would blank a profile's settings.
type setOnly struct{ envconfig.EnvLookup }

func (e setOnly) LookupEnv(key string) (string, bool) {
	v, _ := e.EnvLookup.LookupEnv(key)
	return v, v != ""
}

// The faults that [Check] tells apart from a cluster that does not answer.
var (
	ErrRefused     = errors.New("access refused")
	ErrNoNamespace = errors.New("no namespace")
)

// Check tries the address, the credentials and the namespace of o at once. Its
// error gives the remedy.
func Check(ctx context.Context, c client.Client, o client.Options) error {
	_, err := c.WorkflowService().DescribeNamespace(ctx, &workflowservice.DescribeNamespaceRequest{Namespace: o.Namespace})
	switch serviceerror.ToStatus(err).Code() {
	case codes.OK:
		return nil
	case codes.NotFound:
		return fmt.Errorf("the cluster at %s has %w %q; "+
			"correct --namespace, or run `temporal operator namespace create`", o.HostPort, ErrNoNamespace, o.Namespace)
	case codes.Unauthenticated, codes.PermissionDenied:
		return fmt.Errorf("%w to namespace %q at %s: %w; "+
			"check TEMPORAL_API_KEY or the TEMPORAL_TLS_* settings", ErrRefused, o.Namespace, o.HostPort, err)
	default:
		return fmt.Errorf("cannot reach Temporal at %s: %w; "+
			"check --temporal, the TEMPORAL_TLS settings, and that the server is up", o.HostPort, err)
	}
}
