package artifact

import (
	"context"
	"errors"
	"io"
	"net/http"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/smithy-go"
	"github.com/aws/smithy-go/logging"
	"github.com/aws/smithy-go/middleware"
	"gocloud.dev/blob"
)

func noSuchS3Key(err error) bool {
	answer, ok := errors.AsType[smithy.APIError](err)
	return ok && answer.ErrorCode() == "NoSuchKey"
}

// adjustS3 changes the client that gocloud made from the URL, which keeps all
// of gocloud's options.
func adjustS3(b *blob.Bucket) {
	var client *s3.Client
	if !b.As(&client) {
		return
	}
	*client = *s3.New(client.Options(), func(o *s3.Options) {
		o.Logger = logging.Nop{} // It would warn of each answer that has no checksum.
		o.HTTPClient = watchedClient{o.HTTPClient}
		if env, err := config.NewEnvConfig(); err == nil {
			o.RetryMaxAttempts = env.RetryMaxAttempts // gocloud's own retryer hides AWS_MAX_ATTEMPTS.
		}
		if o.RequestChecksumCalculation == aws.RequestChecksumCalculationWhenRequired {
			o.APIOptions = append(o.APIOptions, func(stack *middleware.Stack) error {
				return stack.Initialize.Add(middleware.InitializeMiddlewareFunc("OmitChecksum", omitChecksum), middleware.Before)
			})
		}
	})
}

// omitChecksum undoes the SDK's uploader, which asks for one whatever the settings say.
func omitChecksum(ctx context.Context, in middleware.InitializeInput, next middleware.InitializeHandler) (middleware.InitializeOutput, middleware.Metadata, error) {
	switch request := in.Parameters.(type) {
	case *s3.PutObjectInput:
		request.ChecksumAlgorithm = ""
	case *s3.CreateMultipartUploadInput:
		request.ChecksumAlgorithm = ""
	case *s3.UploadPartInput:
		request.ChecksumAlgorithm = ""
	}
	return next.HandleInitialize(ctx, in)
}

// A watchedClient tells a request's watch as the body goes out. The SDK takes
// in many megabytes before it sends any, so nothing else shows an upload's progress.
type watchedClient struct{ s3.HTTPClient }

func (c watchedClient) Do(r *http.Request) (*http.Response, error) {
	if w, ok := r.Context().Value(watchKey{}).(*watch); ok && r.ContentLength > 0 {
		r.Body = watchedBody{r.Body, w}
	}
	return c.HTTPClient.Do(r)
}

type watchedBody struct {
	io.ReadCloser
	w *watch
}

func (b watchedBody) Read(p []byte) (int, error) {
	b.w.moved.Store(true)
	return b.ReadCloser.Read(p)
}
