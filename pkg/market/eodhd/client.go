package eodhd

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"
)

// DefaultURL is the root of EODHD's API.
const DefaultURL = "https://eodhd.com/api"

const (
	perMinute = 1000 // requests, until a reply states the limit
	attempts  = 6    // for each request, with waits of 1, 2, 4, 8 and 16 s between
	maxOutage = 3    // requests in a row that may use up their attempts
	maxWait   = 5 * time.Minute
	maxReply  = 64 << 20 // bytes; the longest range of 5-minute bars, round the clock, is under half of that
)

// A Client downloads from EODHD within its rate limit. No error or notice that
// it gives holds the key. It is safe for concurrent use.
type Client struct {
	base    string
	key     string
	http    *http.Client
	limiter *rate.Limiter
	outage  atomic.Int32 // requests in a row that used up their attempts

	mu     sync.Mutex
	resume time.Time // no request starts before this

	now   func() time.Time
	sleep func(context.Context, time.Duration) error
}

// NewClient returns a client for the API at baseURL, which is normally DefaultURL.
func NewClient(baseURL, key string) (*Client, error) {
	key = strings.TrimSpace(key)
	if key == "" {
		return nil, errors.New("the EODHD key is empty")
	}
	// The messages leave the address out, as one pasted from a browser holds the key.
	u, err := url.Parse(baseURL)
	if err != nil || u.Host == "" || u.User != nil || strings.ContainsAny(baseURL, "?#") {
		return nil, fmt.Errorf("the address of the API must look like %s, with no login or query", DefaultURL)
	}
	if u.Scheme != "https" && (u.Scheme != "http" || !isLoopback(u.Hostname())) {
		return nil, errors.New("the address of the API must start with https://, or the key would travel unencrypted")
	}
	return &Client{
		base: strings.TrimRight(baseURL, "/"),
		key:  key,
		http: &http.Client{
			Timeout: 2 * time.Minute,
			// Following a redirect would pass the key on in the Referer header.
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		},
		limiter: rate.NewLimiter(perMinute/60.0, 1),
		now:     time.Now,
		sleep:   sleep,
	}, nil
}

func isLoopback(host string) bool {
	addr, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && addr.IsLoopback()
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(d):
		return nil
	}
}

// get returns the rows of an endpoint, or none if EODHD has no such data.
// It calls notify before each wait that a user would notice.
func get[Row any](ctx context.Context, c *Client, endpoint, ticker string, query url.Values, notify func(string)) ([]Row, error) {
	query.Set("fmt", "json")
	query.Set("api_token", c.key)
	body, err := c.retry(ctx, c.base+"/"+endpoint+"/"+url.PathEscape(ticker)+"?"+query.Encode(), notify)
	if err != nil {
		return nil, err
	}
	var rows []Row
	if json.Unmarshal(body, &rows) != nil {
		return nil, fmt.Errorf("the reply to /%s is not the JSON list of rows that EODHD documents: %s", endpoint, c.quote(string(body)))
	}
	return rows, nil
}

// retry repeats a request while its failure may pass.
func (c *Client) retry(ctx context.Context, address string, notify func(string)) ([]byte, error) {
	for attempt := 1; ; attempt++ {
		if err := c.awaitTurn(ctx); err != nil {
			return nil, err
		}
		body, fail := c.send(ctx, address, notify)
		switch {
		case ctx.Err() != nil:
			return nil, context.Cause(ctx)
		case fail == nil:
			c.outage.Store(0)
			return body, nil
		case !fail.passing:
			return nil, fail
		case fail.wait > maxWait:
			return nil, &failure{general: true, text: fmt.Sprintf("%v, and asks for a wait of %v; run the command again after that", fail, fail.wait)}
		case attempt == attempts:
			return nil, &failure{
				general: c.outage.Add(1) >= maxOutage,
				text:    fmt.Sprintf("%v; gave up after %d attempts, so run the command again later", fail, attempts),
			}
		}
		wait := max(fail.wait, time.Second<<(attempt-1))
		notify(fmt.Sprintf("%v; trying again in %v", fail, wait))
		if fail.wait > 0 {
			c.pause(wait) // The server's wish holds for every request.
		} else if err := c.sleep(ctx, wait); err != nil {
			return nil, err
		}
	}
}

// send makes one request.
func (c *Client) send(ctx context.Context, address string, notify func(string)) ([]byte, *failure) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return nil, c.networkFailure(err)
	}
	resp, err := c.http.Do(req)
	if err != nil {
		return nil, c.networkFailure(err)
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(io.LimitReader(resp.Body, maxReply+1))
	if err != nil {
		return nil, c.networkFailure(err)
	}
	if len(body) > maxReply {
		return nil, &failure{text: fmt.Sprintf("the reply is over %d MiB, more than any range of bars needs; check the address of the API", maxReply>>20)}
	}
	if limit, err := strconv.Atoi(resp.Header.Get("X-RateLimit-Limit")); err == nil && limit > 0 {
		c.limiter.SetLimitAt(c.now(), rate.Limit(limit)/60)
	}
	switch resp.StatusCode {
	case http.StatusOK:
	case http.StatusNotFound: // An unknown ticker, or a range with no data.
		body = []byte("[]")
	default:
		fail := c.statusFailure(resp.StatusCode, body)
		fail.wait = cmp.Or(c.retryAfter(resp.Header), fail.wait)
		return nil, fail
	}
	if resp.Header.Get("X-RateLimit-Remaining") == "0" {
		notify("this minute's requests are spent; the next one waits a minute")
		c.pause(time.Minute)
	}
	return body, nil
}

// retryAfter reads the header of that name, in seconds or as a date.
// It returns 0 if there is none, and otherwise at least a second.
func (c *Client) retryAfter(h http.Header) time.Duration {
	value := h.Get("Retry-After")
	if seconds, err := strconv.ParseUint(value, 10, 32); err == nil {
		return max(time.Duration(seconds)*time.Second, time.Second)
	}
	if at, err := http.ParseTime(value); err == nil {
		return max(at.Sub(c.now()), time.Second)
	}
	return 0
}

// pause holds back all requests for d.
func (c *Client) pause(d time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if until := c.now().Add(d); until.After(c.resume) {
		c.resume = until
	}
}

// awaitTurn waits for a slot within the rate limit and outside any pause.
func (c *Client) awaitTurn(ctx context.Context) error {
	for {
		now := c.now()
		if err := c.sleep(ctx, c.limiter.ReserveN(now, 1).DelayFrom(now)); err != nil {
			return err
		}
		c.mu.Lock()
		left := c.resume.Sub(c.now())
		c.mu.Unlock()
		if left <= 0 {
			return nil
		}
		if err := c.sleep(ctx, left); err != nil {
			return err
		}
	}
}
