package artifact_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/topogrid/topogrid/pkg/artifact"
)

// A blob is named by its bytes, and so cannot change unnoticed.
func Example() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "store")
	check(err)
	defer os.RemoveAll(dir)
	store, err := artifact.Open(ctx, dir) // or an s3:// or gs:// URL
	check(err)
	defer store.Close()

	ref, err := store.Put(ctx, []byte("abc"))
	check(err)
	data, err := store.Get(ctx, ref)
	check(err)
	fmt.Printf("%s holds %s\n", ref.Digest.Short(), data)

	check(os.WriteFile(filepath.Join(dir, ref.Object()), []byte("abd"), 0o600))
	_, err = store.Get(ctx, ref)
	fmt.Println("lost:", artifact.Lost(err))
	// Output:
	// ba7816bf8f01 holds abc
	// lost: true
}
