package launch

import (
	"cmp"
	"context"
	"errors"
	"net/url"
	"strconv"

	"github.com/topogrid/topogrid/starter/internal/embedded"
)

// Addresses say where the built-in server and its store can be reached.
type Addresses struct {
	Temporal string `json:"temporal"`
	UI       string `json:"ui"`
	Store    string `json:"store"`
}

// Serve keeps the built-in server, its worker and its web UI up until ctx ends.
// Port 0 means 8233, or any that is free. It calls ready when they are up, and
// again if it takes the server over from another process.
func (h *Home) Serve(ctx context.Context, port int, ready func(Addresses) error) error {
	o := h.options
	o.UI = true
	if err := o.Check(); err != nil {
		return err
	}
	for ; ctx.Err() == nil; h.disconnect() {
		c, err := h.connect(ctx)
		if errors.Is(err, errHostGone) {
			continue
		} else if err != nil {
			return err
		}
		address, err := c.local.ServeUI(port)
		if err != nil {
			return err
		}
		if err := ready(Addresses{c.local.Info().Address, address, h.Store.URL()}); err != nil {
			return err
		}
		if u, err := url.Parse(address); err == nil { // Open pages keep working.
			port, _ = strconv.Atoi(u.Port())
		}
		select {
		case <-ctx.Done():
		case <-c.local.Lost():
		}
	}
	return nil
}

// localUI returns the address of the UI that is up, or else the usual one.
func (h *Home) localUI(ctx context.Context) string {
	const usual = "http://127.0.0.1:8233"
	local, err := embedded.Attach(ctx, h.serverDir())
	if err != nil {
		return usual
	}
	defer local.Close()
	return cmp.Or(local.Info().UI, usual)
}
